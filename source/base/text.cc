#include "base/text.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

namespace adafac::internal
{
namespace
{
constexpr std::string_view blanks = " \t\r\n\f\v";

std::size_t edit_distance(const std::string &a, const std::string &b)
{
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a)
  {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j)
    {
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}
} // namespace

std::string_view trim(const std::string_view text)
{
  const std::size_t first = text.find_first_not_of(blanks);
  return first == std::string_view::npos ? text.substr(text.size())
                                         : text.substr(first, text.find_last_not_of(blanks) + 1 - first);
}

std::vector<std::string> words(std::string_view text)
{
  std::vector<std::string> result;
  for (text = trim(text); !text.empty(); text = trim(text.substr(result.back().size())))
    result.emplace_back(text.substr(0, text.find_first_of(blanks)));
  return result;
}

std::string fold(const std::string_view text)
{
  std::string folded = join(words(text), " ");
  for (char &letter : folded)
    if (letter >= 'A' && letter <= 'Z')
      letter = static_cast<char>(letter - 'A' + 'a');
  return folded;
}

std::string upper_case(const std::string_view text)
{
  std::string raised(text);
  for (char &letter : raised)
    if (letter >= 'a' && letter <= 'z')
      letter = static_cast<char>(letter - 'a' + 'A');
  return raised;
}

std::vector<std::string> split(const std::string_view text, const char separator)
{
  std::vector<std::string> pieces;
  if (trim(text).empty())
    return pieces;
  int depth = 0;
  std::size_t first = 0;
  for (std::size_t i = 0; i <= text.size(); ++i)
    if (i == text.size() || (text[i] == separator && depth <= 0))
    {
      pieces.emplace_back(trim(text.substr(first, i - first)));
      first = i + 1;
    }
    else if (text[i] == '(' || text[i] == ')')
      depth += text[i] == '(' ? 1 : -1;
  return pieces;
}

std::string join(const std::vector<std::string> &pieces, const std::string &separator)
{
  std::string joined;
  for (std::size_t i = 0; i < pieces.size(); ++i)
    joined += (i == 0 ? "" : separator) + pieces[i];
  return joined;
}

std::optional<double> parse_number(std::string_view text)
{
  if (text.size() > 1 && text[0] == '+' && text[1] != '-')
    text.remove_prefix(1);
  double value = 0;
  const char *end = text.data() + text.size();
  const auto [stop, fault] = std::from_chars(text.data(), end, value);
  if (fault != std::errc())
    return std::nullopt;
  if (stop == end)
    return value;
  if (*stop != 'D' && *stop != 'd')
    return std::nullopt;
  std::string c_notation(text);
  c_notation[stop - text.data()] = 'e';
  return parse_number(c_notation);
}

std::string format_number(const double value)
{
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

std::string quote(const std::string_view text)
{
  constexpr std::size_t longest = 400;
  std::string shown(text.substr(0, longest));
  std::replace_if(
    shown.begin(), shown.end(), [](const unsigned char letter) { return letter < ' '; }, ' ');
  return "'" + shown + (text.size() > longest ? "...'" : "'");
}

std::string offer(const std::string &wrong, const std::vector<std::string> &names)
{
  const std::string folded = fold(wrong);
  std::size_t least = std::max<std::size_t>(2, folded.size() / 3) + 1;
  std::string suggestion;
  for (const std::string &name : names)
    if (const std::size_t distance = edit_distance(folded, fold(name)); distance < least && distance < name.size())
    {
      least = distance;
      suggestion = "Did you mean '" + name + "'? ";
    }
  return suggestion + "Allowed: " + (names.empty() ? "nothing" : join(names, ", ")) + ".";
}

std::size_t choose(const std::string &wanted, const std::vector<std::string> &names, const std::string &context)
{
  for (std::size_t i = 0; i < names.size(); ++i)
    if (fold(names[i]) == fold(wanted))
      return i;
  throw Error(context + " " + quote(wanted) + ". " + offer(wanted, names));
}
} // namespace adafac::internal
