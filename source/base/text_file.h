#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace adafac::internal
{
/**
 * Turns the bytes of a file into text with "\n" line ends and no byte-order mark. UTF-16 and UTF-32 become UTF-8, and
 * typographic blanks and minus signs become plain ones. Other bytes stay, so comments may be in any code page.
 */
std::string decode_text(std::string bytes, const std::string &name);

bool is_valid_utf8(const std::string &bytes);

/// Reads a file, which may be gzipped. `purpose` starts the message if that fails.
std::string read_file(const std::string &path, const std::string &purpose);

/// The same, decoded.
std::string read_text_file(const std::string &path, const std::string &purpose);

/// Calls action(line, number) for each line, counting from one.
template <typename Action>
void for_each_line(std::string_view text, const Action &action)
{
  for (std::size_t number = 1; !text.empty(); ++number)
  {
    const std::size_t end = std::min(text.find('\n'), text.size());
    action(text.substr(0, end), number);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
}
} // namespace adafac::internal
