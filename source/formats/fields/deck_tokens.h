#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
/// The items of an Eclipse file. Blanks and commas separate them, and quotes keep one together. A slash is an item and,
/// like "--", turns the rest of its line into a comment. The lines from SKIP or SKIP100 to ENDSKIP have no items.
class DeckTokens
{
public:
  explicit DeckTokens(const std::string_view text)
    : rest(text)
  {}

  /// Without its quotes; nothing at the end of the file.
  std::optional<std::string_view> next();

  /// Whether the last item had quotes, which no keyword has.
  bool was_quoted() const { return quoted; }

  /// The items up to the next slash, or nothing if the file ends after some of them.
  std::optional<std::vector<std::string>> record();

  /// A copy that ends with the present line, to look ahead.
  DeckTokens rest_of_line() const;

  void skip_rest_of_line();
  void skip_next_line();

  /// That of the last item.
  std::size_t line() const { return line_number; }

  /// Whether a SKIP has not met its ENDSKIP.
  bool is_skipping() const { return skipping; }

private:
  std::optional<std::string_view> next_even_if_skipped();

  std::string_view rest;
  std::size_t line_number = 1;
  std::size_t line_of_last_item = 0;
  bool quoted = false;
  bool skipping = false;
};
} // namespace adafac::internal
