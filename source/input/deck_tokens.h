#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
/// The items of an Eclipse file. Blanks and commas separate them, and quotes keep one together. A slash is an item and,
/// like "--", turns the rest of its line into a comment.
class DeckTokens
{
public:
  explicit DeckTokens(const std::string_view text)
    : rest(text)
  {}

  /// Without its quotes; nothing at the end of the file.
  std::optional<std::string_view> next();

  /// The items up to the next slash.
  std::vector<std::string> record();

  void skip_rest_of_line();
  void skip_next_line();

  /// That of the last item.
  std::size_t line() const { return line_number; }

private:
  std::string_view rest;
  std::size_t line_number = 1;
};
} // namespace adafac::internal
