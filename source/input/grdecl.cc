#include "base/text.h"
#include "input/cell_values.h"
#include "input/text_file.h"

#include <adafac/error.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <set>

namespace adafac::internal
{
namespace
{
/// Calls action(token, line). A slash is a token and, like "--", turns the rest of its line into a comment.
template <typename Action>
void for_each_token(const std::string_view text, const Action &action)
{
  for_each_line(text, [&](std::string_view line, const std::size_t number) {
    line = line.substr(0, line.find("--"));
    const std::size_t slash = line.find('/');
    line = line.substr(0, slash);
    const auto is_blank = [](const char letter) {
      return letter == ' ' || letter == '\t' || letter == '\'' || letter == '\f';
    };
    for (const auto *end = line.begin(); end != line.end();)
    {
      const auto *begin = std::find_if_not(end, line.end(), is_blank);
      end = std::find_if(begin, line.end(), is_blank);
      if (begin != end)
        action(std::string_view(begin, end - begin), number);
    }
    if (slash != std::string_view::npos)
      action("/", number);
  });
}

void add_item(CellValues &values, const std::string_view token, const std::size_t line)
{
  const std::size_t star = token.find('*');
  if (star == std::string_view::npos)
  {
    values.add(token, line);
    return;
  }
  std::uint32_t repeats = 0;
  const auto [stop, fault] = std::from_chars(token.data(), token.data() + star, repeats);
  if (fault != std::errc() || stop != token.data() + star || repeats == 0 || star + 1 == token.size())
    values.refuse(line, quote(token) + " is not a repeat of the form count*value.");
  values.add(token.substr(star + 1), line, repeats);
}
} // namespace

std::vector<double> parse_grdecl(const std::string_view text,
                                 const std::string &name,
                                 const std::string &keyword,
                                 const std::size_t expected)
{
  static const std::set<std::string> editing_keywords{"add",      "copy",     "equals", "maxvalue",
                                                      "minvalue", "multiply", "operate"};
  const std::string wanted = fold(keyword);
  CellValues values(name, expected);
  std::set<std::string> keywords;
  bool found = false;
  bool reading = false;
  std::string editor;
  int item = 0;

  for_each_token(text, [&](const std::string_view token, const std::size_t line) {
    if (reading)
    {
      reading = token != "/";
      if (reading)
        add_item(values, token, line);
    }
    else if (!editor.empty())
    {
      // The records of an editing keyword end with an empty one. Ignoring an edit of our field would be silently wrong.
      if (token == "/" && item == 0)
        editor.clear();
      item = token == "/" ? 0 : item + 1;
      if (item == (editor == "copy" ? 2 : 1) && fold(token) == wanted)
        values.refuse(line, "the file edits " + keyword + " with " + quote(editor) +
                              ", which is not supported. Export the final values.");
    }
    else if (std::isalpha(static_cast<unsigned char>(token[0])) != 0)
    {
      const std::string word = fold(token);
      if (word == wanted && found)
        values.refuse(line, keyword + " appears a second time. Keep one.");
      reading = word == wanted;
      found = found || reading;
      if (editing_keywords.count(word) > 0)
        editor = word;
      else if (keywords.size() < 20 && token.size() <= 8)
        keywords.emplace(token);
    }
  });

  if (!found)
    throw Error(name + " has no keyword " + quote(keyword) + ". " + offer(keyword, {keywords.begin(), keywords.end()}) +
                " For a plain table, leave Coefficient/Keyword empty.");
  std::vector<double> result = values.finish(" under " + keyword);
  if (reading)
    throw Error(name + ": " + keyword + " does not end with a slash, so the file may be cut short.");
  return result;
}
} // namespace adafac::internal
