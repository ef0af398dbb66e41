#ifdef ADAFAC_WITH_TIFF
#include "formats/fields/tiff_file.h"

#include "base/text.h"

#include <tiffio.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <fstream>

namespace adafac::internal
{
/// libtiff reports through handlers of the whole process. For as long as this lives, they keep the first error.
class TiffFile::Errors
{
public:
  Errors() { first.clear(); }
  Errors(const Errors &) = delete;
  Errors &operator=(const Errors &) = delete;
  ~Errors()
  {
    TIFFSetErrorHandler(outer_errors);
    TIFFSetWarningHandler(outer_warnings);
  }

  static inline thread_local std::string first;

private:
  static void keep(const char * /*module*/, const char *format, va_list arguments)
  {
    std::array<char, 200> text{};
    if (first.empty() && std::vsnprintf(text.data(), text.size(), format, arguments) > 0)
      first = text.data();
  }

  /// A tag that cannot be read is only a warning to libtiff, but may hold the shape of the stack.
  static void keep_if_a_tag_is_lost(const char *module, const char *format, va_list arguments)
  {
    if (std::strstr(format, "IO error during reading") != nullptr)
      keep(module, format, arguments);
  }

  const TIFFErrorHandler outer_errors = TIFFSetErrorHandler(keep);
  const TIFFErrorHandler outer_warnings = TIFFSetWarningHandler(keep_if_a_tag_is_lost);
};

TiffFile::TiffFile(const std::string &path, FieldFile &file)
  : path(path)
  , file(file)
  , errors(std::make_unique<Errors>())
  , handle(TIFFOpen(path.c_str(), "rm"), TIFFClose)
{
  check(handle != nullptr);
  n_bytes = static_cast<double>(std::ifstream(path, std::ios::binary | std::ios::ate).tellg());
  find_pages();
  check_samples();
}

TiffFile::~TiffFile() = default;

void TiffFile::refuse(const std::string &reason) const
{
  throw Error(path + " " + reason);
}

void TiffFile::check(const bool succeeded) const
{
  if (!succeeded || !Errors::first.empty())
    refuse("is damaged, cut short or in a variant that libtiff cannot read: " + Errors::first + ".");
}

template <typename Value>
Value TiffFile::tag(const std::uint32_t name) const
{
  Value value{};
  TIFFGetFieldDefaulted(handle.get(), name, &value);
  return value;
}

PageFormat TiffFile::present_format() const
{
  return {
    tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH),      tag<std::uint32_t>(TIFFTAG_IMAGELENGTH),
    tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE),   tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT),
    tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL), tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE};
}

void TiffFile::find_pages()
{
  do
  {
    check_directory_is_whole();
    const auto kind = tag<std::uint32_t>(TIFFTAG_SUBFILETYPE);
    if ((kind & FILETYPE_MASK) != 0)
      file.warn(file.name + " has a transparency mask, which is ignored: the pixels under it count like the others.");
    if ((kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0)
      continue;
    if (directories.empty())
      format = present_format();
    check_page();
    directories.push_back(TIFFCurrentDirOffset(handle.get()));
  } while (TIFFReadDirectory(handle.get()) != 0);
  check(true);
  if (directories.empty())
    refuse("holds only thumbnails.");
  n_pages = directories.size();
  check(TIFFSetSubDirectory(handle.get(), directories[0]) != 0);
}

/// libtiff takes a directory that lacks its pointer to the next for the last one.
void TiffFile::check_directory_is_whole() const
{
  const bool is_big = TIFFIsBigTIFF(handle.get()) != 0;
  const NumberType count_type{'u', is_big ? 8 : 2, TIFFIsBigEndian(handle.get()) != 0};
  const int entry_size = is_big ? 20 : 12;
  const int pointer_size = is_big ? 8 : 4;
  const std::uint64_t start = TIFFCurrentDirOffset(handle.get());
  std::array<unsigned char, 8> bytes{};
  std::ifstream(path, std::ios::binary)
    .seekg(static_cast<std::streamoff>(start))
    .read(reinterpret_cast<char *>(bytes.data()), count_type.size);
  double n_entries = 0;
  count_type.decode(bytes.data(), 1, &n_entries);
  if (static_cast<double>(start) + count_type.size + n_entries * entry_size + pointer_size > n_bytes)
    refuse("is cut short within the directory of a page.");
}

void TiffFile::check_page() const
{
  if (present_format().as_tuple() != format.as_tuple())
    refuse("has pages of different sizes or number types.");
  const bool is_tiled = TIFFIsTiled(handle.get()) != 0;
  if (tag<std::uint32_t>(TIFFTAG_IMAGEDEPTH) != 1 || (is_tiled && tag<std::uint32_t>(TIFFTAG_TILEDEPTH) != 1))
    refuse("is a volume with the tag ImageDepth, which libtiff cannot read. Save it with one page for each slice.");
  double stored = 0;
  const std::uint32_t n_blocks = (is_tiled ? TIFFNumberOfTiles : TIFFNumberOfStrips)(handle.get());
  for (std::uint32_t block = 0; block < n_blocks; ++block)
  {
    const auto length = static_cast<double>(TIFFGetStrileByteCount(handle.get(), block));
    if (length == 0. || static_cast<double>(TIFFGetStrileOffset(handle.get(), block)) + length > n_bytes)
      refuse("is cut short: it lacks data that a page promises.");
    stored += length;
  }
  if (tag<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE &&
      8 * stored < 1. * format.width * format.height * format.bits)
    refuse(concatenate("promises pages of ", format.width, " x ", format.height, " pixels, but does not hold them."));
}

void TiffFile::check_samples()
{
  type = {format.format == SAMPLEFORMAT_IEEEFP ? 'f'
          : format.format == SAMPLEFORMAT_INT  ? 'i'
                                               : 'u',
          format.bits / 8, NumberType::host_is_big_endian};
  is_packed = format.bits % 8 != 0 || format.bits == 24;
  if (format.format > SAMPLEFORMAT_VOID || format.bits > 64 ||
      (is_packed ? type.kind != 'u' || format.bits > 32 : !type.is_known()))
    refuse(concatenate("has samples of ", format.bits, " bits that are no plain integers or real numbers."));
  if (const auto colours = tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC); colours > PHOTOMETRIC_MASK)
    refuse(concatenate("has colours in a model such as CMYK, YCbCr or Lab (PhotometricInterpretation ", colours,
                       "). Save it as grey values or labels."));

  std::uint16_t n_extra = 0;
  const std::uint16_t *extra = nullptr;
  TIFFGetField(handle.get(), TIFFTAG_EXTRASAMPLES, &n_extra, &extra);
  for (std::uint16_t i = 0; i < n_extra && n_extra < format.n_samples; ++i)
    if (extra[i] != EXTRASAMPLE_UNSPECIFIED)
      alpha = format.n_samples - n_extra + i;
}

void TiffFile::expect_pages(const double count)
{
  if (count <= static_cast<double>(n_pages))
    return;
  const double page_bytes = 1. * format.width * format.height * format.n_samples * type.size;
  const bool may_follow = n_pages == 1 && !is_packed && TIFFIsTiled(handle.get()) == 0 &&
                          tag<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE;
  if (!may_follow || static_cast<double>(TIFFGetStrileOffset(handle.get(), 0)) + count * page_bytes > n_bytes)
    refuse(concatenate("promises ", count, " images, but holds ", may_follow ? "fewer" : std::to_string(n_pages),
                       ". It may be cut short, or go on in other files: then give their folder."));
  n_pages = static_cast<std::size_t>(count);
}

std::pair<const void *, std::size_t> TiffFile::list_of(const std::uint32_t name, const int kind) const
{
  // libtiff passes a count beside a tag that it does not know, whose width depends on the version.
  const TIFFField *field = TIFFFindField(handle.get(), name, TIFF_ANY);
  const void *values = nullptr;
  if (field == nullptr || TIFFFieldDataType(field) != kind)
    return {};
  if (TIFFFieldPassCount(field) == 0)
    return kind == TIFF_ASCII && TIFFGetField(handle.get(), name, &values) != 0 && values != nullptr
             ? std::pair(values, std::strlen(static_cast<const char *>(values)))
             : std::pair<const void *, std::size_t>();
  std::uint32_t long_count = 0;
  std::uint16_t short_count = 0;
  if (TIFFFieldReadCount(field) == TIFF_VARIABLE2)
    TIFFGetField(handle.get(), name, &long_count, &values);
  else
    TIFFGetField(handle.get(), name, &short_count, &values);
  return {values, values == nullptr ? 0 : long_count + short_count};
}

std::string TiffFile::text_of(const std::uint32_t tag) const
{
  const auto [values, count] = list_of(tag, TIFF_ASCII);
  const auto *first = static_cast<const char *>(values);
  return {first, std::find(first, first + count, '\0')};
}

std::vector<double> TiffFile::numbers_of(const std::uint32_t tag) const
{
  if (const auto [values, count] = list_of(tag, TIFF_DOUBLE); count > 0)
    return {static_cast<const double *>(values), static_cast<const double *>(values) + count};
  const auto [values, count] = list_of(tag, TIFF_SHORT);
  return {static_cast<const std::uint16_t *>(values), static_cast<const std::uint16_t *>(values) + count};
}

bool TiffFile::has_private_tag(const std::uint32_t tag) const
{
  for (int i = 0; i < TIFFGetTagListCount(handle.get()); ++i)
    if (TIFFGetTagListEntry(handle.get(), i) == tag)
      return true;
  return false;
}

std::array<double, 2> TiffFile::pixels_per_unit() const
{
  const auto or_one = [](const double value) { return value > 0. && std::isfinite(value) ? value : 1.; };
  return {{or_one(tag<float>(TIFFTAG_XRESOLUTION)), or_one(tag<float>(TIFFTAG_YRESOLUTION))}};
}

int TiffFile::orientation() const
{
  return tag<std::uint16_t>(TIFFTAG_ORIENTATION);
}

bool TiffFile::shows_zero_as_white() const
{
  std::uint16_t colours = 0;
  return TIFFGetField(handle.get(), TIFFTAG_PHOTOMETRIC, &colours) != 0 && colours == PHOTOMETRIC_MINISWHITE;
}

bool TiffFile::has_palette() const
{
  std::array<const std::uint16_t *, 3> palette{};
  if (tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC) != PHOTOMETRIC_PALETTE || format.bits > 16 ||
      TIFFGetField(handle.get(), TIFFTAG_COLORMAP, palette.data(), &palette[1], &palette[2]) == 0)
    return false;
  for (const std::uint16_t *colour : palette)
    for (int value = 0; value < 1 << format.bits; ++value)
      if (colour[value] >> (16 - format.bits) != value)
        return true;
  return false;
}

void TiffFile::decode_row(unsigned char *bytes, std::vector<double> &samples) const
{
  if (!is_packed)
  {
    type.decode(bytes, samples.size(), samples.data());
    return;
  }

  // libtiff has put samples of three bytes into the machine's order. All others are a stream of bits.
  for (std::size_t i = 0; i < samples.size() && format.bits == 24 && !type.is_big_endian; ++i)
    std::swap(bytes[3 * i], bytes[3 * i + 2]);
  std::size_t bit = 0;
  for (double &sample : samples)
  {
    std::uint32_t value = 0;
    for (const std::size_t end = bit + format.bits; bit < end; ++bit)
      value = value << 1U | (bytes[bit / 8] >> (7 - bit % 8) & 1U);
    sample = value;
  }
}

void TiffFile::read(const std::size_t page, const std::uint16_t sample, std::vector<double> &values)
{
  if (page >= directories.size())
  {
    read_unlisted_page(page, sample, values);
    return;
  }
  if (TIFFCurrentDirOffset(handle.get()) != directories[page])
    check(TIFFSetSubDirectory(handle.get(), directories[page]) != 0);

  // A strip is a tile as wide as the page.
  const bool is_tiled = TIFFIsTiled(handle.get()) != 0;
  const std::size_t width = is_tiled ? tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : format.width;
  const std::size_t height = is_tiled ? tag<std::uint32_t>(TIFFTAG_TILELENGTH)
                                      : std::min(format.height, tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP));
  const std::size_t interleaved = format.has_planes ? 1 : format.n_samples;
  const std::size_t row_bytes = (width * interleaved * format.bits + 7) / 8;
  check(width > 0 && height > 0);
  if ((static_cast<double>(height) + 64) * static_cast<double>(row_bytes) > file.available_bytes)
    refuse("has strips or tiles that do not fit the memory.");
  std::vector<unsigned char> block(row_bytes * height);
  std::vector<double> samples(width * interleaved);

  const std::uint16_t plane = format.has_planes ? sample : 0;
  for (std::size_t top = 0; top < format.height; top += height)
    for (std::size_t left = 0; left < format.width; left += width)
    {
      const std::size_t n_rows = std::min(height, format.height - top);
      const auto size = static_cast<tmsize_t>(block.size());
      const tmsize_t n_read =
        is_tiled
          ? TIFFReadEncodedTile(handle.get(), TIFFComputeTile(handle.get(), left, top, 0, plane), block.data(), size)
          : TIFFReadEncodedStrip(handle.get(), TIFFComputeStrip(handle.get(), top, plane), block.data(), size);
      check(n_read >= static_cast<tmsize_t>(n_rows * row_bytes));
      for (std::size_t row = 0; row < n_rows; ++row)
      {
        decode_row(&block[row * row_bytes], samples);
        double *target = &values[(top + row) * format.width + left];
        for (std::size_t x = 0, end = std::min(width, format.width - left); x < end; ++x)
          target[x] = samples[x * interleaved + sample - plane];
      }
    }
}

void TiffFile::read_unlisted_page(const std::size_t page, const std::uint16_t sample, std::vector<double> &values) const
{
  NumberType stored = type;
  stored.is_big_endian = TIFFIsBigEndian(handle.get()) != 0;
  std::vector<double> samples(values.size() * format.n_samples);
  std::vector<unsigned char> bytes(samples.size() * type.size);
  check(std::ifstream(path, std::ios::binary)
          .seekg(static_cast<std::streamoff>(TIFFGetStrileOffset(handle.get(), 0) + page * bytes.size()))
          .read(reinterpret_cast<char *>(bytes.data()), static_cast<std::streamsize>(bytes.size()))
          .good());
  stored.decode(bytes.data(), samples.size(), samples.data());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = samples[format.has_planes ? sample * values.size() + i : i * format.n_samples + sample];
}
} // namespace adafac::internal
#endif
