#include "formats/fields/deck_tokens.h"

#include "base/text.h"

#include <algorithm>
#include <cctype>
#include <utility>

namespace adafac::internal
{
std::optional<std::string_view> DeckTokens::next()
{
  while (const std::optional<std::string_view> item = next_even_if_skipped())
  {
    const bool starts_line = std::exchange(line_of_last_item, line_number) != line_number;
    const bool is_word = starts_line && !quoted && std::isalpha(static_cast<unsigned char>(item->front())) != 0;
    const std::string word = is_word ? upper_case(*item) : "";

    // SKIP300 is for another simulator, so its lines count.
    if (word == "SKIP" || word == "SKIP100" || word == "ENDSKIP")
      skipping = word != "ENDSKIP";
    else if (!skipping && word != "SKIP300")
      return item;
    skip_rest_of_line();
  }
  return std::nullopt;
}

std::optional<std::string_view> DeckTokens::next_even_if_skipped()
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
  quoted = rest[0] == '\'' || rest[0] == '"';
  if (rest[0] == '/')
  {
    skip_rest_of_line();
    return "/";
  }

  if (const char mark = rest[0]; quoted)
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

std::optional<std::vector<std::string>> DeckTokens::record()
{
  std::vector<std::string> items;
  while (const auto item = next())
    if (*item == "/" && !quoted)
      return items;
    else
      items.emplace_back(*item);
  return items.empty() ? std::optional(items) : std::nullopt;
}

DeckTokens DeckTokens::rest_of_line() const
{
  DeckTokens copy = *this;
  copy.rest = rest.substr(0, rest.find('\n'));
  return copy;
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
