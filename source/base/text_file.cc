#include "base/text_file.h"

#include "base/memory.h"
#include "base/text.h"

#include <iconv.h>
#include <zlib.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <memory>
#include <optional>
#include <utility>

namespace adafac::internal
{
namespace
{
using namespace std::string_view_literals;

bool starts_with(const std::string_view text, const std::string_view start)
{
  return text.substr(0, start.size()) == start;
}

/// The wide encoding that a byte-order mark or the zero bytes of ASCII characters reveal, or null.
const char *wide_encoding(const std::string_view bytes)
{
  if (starts_with(bytes, "\xFF\xFE\0\0"sv))
    return "UTF-32LE";
  if (starts_with(bytes, "\0\0\xFE\xFF"sv))
    return "UTF-32BE";
  if (starts_with(bytes, "\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0))
    return "UTF-16LE";
  if (starts_with(bytes, "\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0))
    return "UTF-16BE";
  return nullptr;
}

std::string to_utf8(std::string bytes, const char *encoding, const std::string &name)
{
  std::string text(2 * bytes.size(), '\0');
  char *in = bytes.data();
  char *out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0)
    throw Error(concatenate(quote(name), " starts like ", encoding, " text but is not valid at byte ",
                            bytes.size() - in_left, ". Save it as UTF-8."));
  text.resize(text.size() - out_left);
  return text;
}
} // namespace

std::string decode_text(std::string bytes, const std::string &name)
{
  if (const char *encoding = wide_encoding(bytes))
    bytes = to_utf8(std::move(bytes), encoding, name);

  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> replacements{{{"\r\n", "\n"},
                                                                                       {"\r", "\n"},
                                                                                       {"\xEF\xBB\xBF", ""},
                                                                                       {"\x1A", ""},
                                                                                       {"\xC2\xA0", " "},
                                                                                       {"\xE2\x80\xAF", " "},
                                                                                       {"\xE2\x88\x92", "-"}}};

  // No replacement is longer than its original, so this works in place.
  std::size_t written = 0;
  for (std::size_t read = 0; read < bytes.size();)
  {
    const auto is_plain = [](const unsigned char letter) {
      return (letter >= ' ' && letter <= '~') || letter == '\n' || letter == '\t';
    };
    const std::size_t n_plain = std::find_if_not(&bytes[read], bytes.data() + bytes.size(), is_plain) - &bytes[read];
    if (written != read)
      std::memmove(&bytes[written], &bytes[read], n_plain);
    written += n_plain;
    if ((read += n_plain) == bytes.size())
      break;

    const auto byte = static_cast<unsigned char>(bytes[read]);
    if (byte == 0)
      throw Error(quote(name) + " is a binary file. Save it as plain text.");
    std::string_view replacement(&bytes[read], 1);
    std::size_t length = 1;
    for (const auto &[original, plain] : replacements)
      if (starts_with(std::string_view(bytes).substr(read), original))
      {
        replacement = plain;
        length = original.size();
        break;
      }
    for (const char letter : replacement)
      bytes[written++] = letter;
    read += length;
  }
  bytes.resize(written);
  return bytes;
}

bool is_valid_utf8(const std::string &bytes)
{
  try
  {
    return to_utf8(bytes, "UTF-8", "") == bytes;
  }
  catch (const Error &)
  {
    return false;
  }
}

std::string read_file(const std::string &path, const std::string &purpose)
{
  const auto refuse = [&](const std::string &reason) {
    return Error(purpose + ": cannot read " + quote(path) + ": " + reason + ".");
  };
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored) || std::filesystem::is_character_file(path, ignored))
    throw refuse("it is a directory or a device");

  // zlib passes on a file that is not gzipped as it is.
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file)
    throw refuse(std::strerror(errno));

  // A string that grows needs its old and its new size at once.
  constexpr std::size_t surely_fits = 1U << 26U;
  std::optional<double> limit;
  std::string bytes;
  if (const std::uintmax_t size = std::filesystem::file_size(path, ignored); size <= surely_fits)
    bytes.reserve(size);
  std::array<char, 65536> buffer{};
  for (int count = 0; (count = gzread(file.get(), buffer.data(), buffer.size())) > 0;)
  {
    bytes.append(buffer.data(), count);
    if (bytes.size() > surely_fits && !limit)
      limit = available_memory(1) / 3;
    if (limit && static_cast<double>(bytes.size()) > *limit)
      throw refuse("its text of over " + format_bytes(*limit) + " does not fit the memory");
  }
  int fault = Z_OK;
  gzerror(file.get(), &fault);
  if (fault != Z_OK)
    throw refuse(fault == Z_ERRNO ? std::strerror(errno) : "it is gzipped, but damaged or cut short");
  return bytes;
}

std::string read_text_file(const std::string &path, const std::string &purpose)
{
  return decode_text(read_file(path, purpose), path);
}
} // namespace adafac::internal
