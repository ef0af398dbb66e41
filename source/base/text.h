#pragma once

#include <adafac/error.h>

#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
/// Streams all arguments into one string.
template <typename... Pieces>
std::string concatenate(const Pieces &...pieces)
{
  std::ostringstream stream;
  (stream << ... << pieces);
  return stream.str();
}

/// Throws an Error with the message unless the condition holds. It is for input; `Assert` is for our own mistakes.
template <typename... Pieces>
void require(const bool condition, const Pieces &...message)
{
  if (!condition)
    throw Error(concatenate(message...));
}

std::string_view trim(std::string_view text);

std::vector<std::string> words(std::string_view text);

/// Lower case with single blanks: the form in which names and choices are compared.
std::string fold(std::string_view text);

std::string upper_case(std::string_view text);

/// The trimmed pieces between separators that are outside parentheses. Blank text has none.
std::vector<std::string> split(std::string_view text, char separator);

std::string join(const std::vector<std::string> &pieces, const std::string &separator);

/// A number in C's or Fortran's notation, if that is all the text holds.
std::optional<double> parse_number(std::string_view text);

/// The shortest text that parse_number() turns back into the value.
std::string format_number(double value);

/// Text from a file, cut short and made printable for a message, in quotes.
std::string quote(std::string_view text);

/// "Did you mean ...?" if a name is close, then all the names.
std::string offer(const std::string &wrong, const std::vector<std::string> &names);

/// The name that equals `wanted` when folded. Otherwise an Error that starts with `context` and offers the names.
std::size_t choose(const std::string &wanted, const std::vector<std::string> &names, const std::string &context);
} // namespace adafac::internal
