#include "input/deck_tokens.h"

#include <algorithm>

namespace adafac::internal
{
std::optional<std::string_view> DeckTokens::next()
{
  const auto separates = [](const char letter) { return static_cast<unsigned char>(letter) <= ' ' || letter == ','; };
  const auto starts_comment = [&](const std::size_t i) { return rest[i] == '-' && rest.substr(i, 2) == "--"; };
  while (!rest.empty() && (separates(rest[0]) || starts_comment(0)))
    if (rest[0] == '-')
      skip_rest_of_line();
    else
    {
      line_number += rest[0] == '\n' ? 1 : 0;
      rest.remove_prefix(1);
    }
  if (rest.empty())
    return std::nullopt;
  if (rest[0] == '/')
  {
    skip_rest_of_line();
    return "/";
  }

  if (const char mark = rest[0]; mark == '\'' || mark == '"')
  {
    const std::size_t end = std::min(rest.find_first_of(mark == '"' ? "\"\n" : "'\n", 1), rest.size());
    const std::string_view item = rest.substr(1, end - 1);
    rest.remove_prefix(end < rest.size() && rest[end] == mark ? end + 1 : end);
    return item;
  }
  std::size_t end = 1;
  while (end < rest.size() && !separates(rest[end]) && rest[end] != '/' && !starts_comment(end))
    ++end;
  const std::string_view item = rest.substr(0, end);
  rest.remove_prefix(end);
  return item;
}

std::vector<std::string> DeckTokens::record()
{
  std::vector<std::string> items;
  for (auto item = next(); item && *item != "/"; item = next())
    items.emplace_back(*item);
  return items;
}

void DeckTokens::skip_rest_of_line()
{
  rest.remove_prefix(std::min(rest.find('\n'), rest.size()));
}

void DeckTokens::skip_next_line()
{
  skip_rest_of_line();
  rest.remove_prefix(std::min<std::size_t>(1, rest.size()));
  ++line_number;
  skip_rest_of_line();
}
} // namespace adafac::internal
