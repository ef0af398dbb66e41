#include "formats/meshes/abaqus_lines.h"

#include "base/text.h"

#include <algorithm>

namespace adafac::internal
{
AbaqusLines::AbaqusLines(const std::string_view text, MeshDescription &mesh)
  : mesh(mesh)
{
  files.emplace_back(std::string(text), mesh, mesh.origin);
}

bool AbaqusLines::find_line()
{
  while (true)
  {
    MeshScanner &in = files.back().in;
    if (in.at_end() && files.size() == 1)
      return false;
    if (in.at_end())
      files.pop_back();
    else if (in.peek().substr(0, 2) == "**")
      in.line();
    else if (const std::string_view line = in.peek_in_line();
             line[0] == '*' && fold(line.substr(1, line.find(',') - 1)) == "include")
      include(read_keyword()["input"]);
    else
      return true;
  }
}

void AbaqusLines::include(const std::string &name)
{
  constexpr int most_included = 1000;
  if (name.empty() || ++n_included > most_included)
    refuse(name.empty() ? "*INCLUDE names no file." : "*INCLUDE reads too many files. Does one include itself?");
  std::string text;
  try
  {
    text = mesh.load(name);
  }
  catch (const Error &error)
  {
    refuse(std::string("*INCLUDE fails. ") + error.what());
  }
  files.emplace_back(std::move(text), mesh, mesh.origin + ", in the included " + quote(name));
}

bool AbaqusLines::at_data()
{
  return find_line() && files.back().in.peek()[0] != '*';
}

std::vector<std::string> AbaqusLines::read_items()
{
  std::vector<std::string> items = split(files.back().in.line(), ',');
  continues = !items.empty() && items.back().empty();
  items.resize(items.size() - (continues ? 1 : 0));
  for (std::string &item : items)
    item.erase(std::remove(item.begin(), item.end(), '"'), item.end());
  return items;
}

AbaqusLines::Keyword AbaqusLines::read_keyword()
{
  MeshScanner &in = files.back().in;
  std::vector<std::string> items = read_items();
  while (continues && !in.at_end() && in.peek()[0] != '*' && in.peek_in_line().find('=') != std::string_view::npos)
    for (const std::string &item : read_items())
      items.push_back(item);

  Keyword keyword{fold(items[0].substr(1)), {}};
  for (auto item = items.begin() + 1; item != items.end(); ++item)
  {
    const std::size_t equals = item->find('=');
    keyword.options[fold(item->substr(0, equals))] = equals == std::string::npos ? "" : trim(item->substr(equals + 1));
  }
  return keyword;
}

std::optional<AbaqusLines::Keyword> AbaqusLines::next_keyword()
{
  while (at_data())
    files.back().in.line();
  if (!find_line())
    return std::nullopt;
  Keyword keyword = read_keyword();
  if (keyword.has("input") && (keyword.name == "node" || keyword.name == "element"))
    include(keyword["input"]);
  return keyword;
}
} // namespace adafac::internal
