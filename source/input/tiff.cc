#include "base/text.h"
#include "input/field_file.h"
#include "input/number_type.h"

#include <adafac/error.h>

#ifdef ADAFAC_WITH_TIFF
#include <tiffio.h>

#include <algorithm>
#include <fstream>
#include <memory>

namespace adafac::internal
{
namespace
{
/// libtiff reports through handlers of the whole process. For as long as this lives, they keep the first error.
class TiffErrors
{
public:
  TiffErrors() { first.clear(); }
  TiffErrors(const TiffErrors &) = delete;
  TiffErrors &operator=(const TiffErrors &) = delete;
  ~TiffErrors()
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

  const TIFFErrorHandler outer_errors = TIFFSetErrorHandler(keep);
  const TIFFErrorHandler outer_warnings = TIFFSetWarningHandler(nullptr);
};

/// The pages of a stack must agree in all this.
struct PageFormat
{
  auto as_tuple() const { return std::tie(width, height, bits, format, n_channels, has_planes); }

  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint16_t bits = 0;
  std::uint16_t format = 0;
  std::uint16_t n_channels = 0;
  bool has_planes = false;
};

class TiffStack
{
public:
  TiffStack(const std::size_t n_bytes, FieldFile &file)
    : file(file)
    , n_bytes(n_bytes)
    , tiff(TIFFOpen(file.name.c_str(), "rm"), TIFFClose)
  {
    check(tiff != nullptr);
    if (const char *text = nullptr; TIFFGetField(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, &text) != 0)
      description = text;
    page = present_format();
    type = {page.format == SAMPLEFORMAT_IEEEFP ? 'f'
            : page.format == SAMPLEFORMAT_INT  ? 'i'
                                               : 'u',
            page.bits / 8, NumberType::host_is_big_endian};
    is_packed = page.bits % 8 != 0 || page.bits == 24;
    if (page.format > SAMPLEFORMAT_VOID || (is_packed ? type.kind != 'u' || page.bits > 32 : !type.is_known()))
      refuse(concatenate("has samples of ", page.bits, " bits that are no plain integers or real numbers."));
    if (const std::array lengths{imagej_number("channels"), imagej_number("slices"), imagej_number("frames")};
        std::count_if(lengths.begin(), lengths.end(), [](const double length) { return length > 1; }) > 1)
      refuse("is a hyperstack with several channels or times. Save one of them.");
  }

  void read(FieldSink &sink)
  {
    FieldHeader header{
      {parse_cell_count(std::to_string(page.width)), parse_cell_count(std::to_string(page.height)), 0}};
    if (header.cells[0] == 0 || header.cells[1] == 0)
      refuse("has empty or absurdly large pages.");
    header.widths = voxel_size();
    header.has_bytes = type.kind == 'u' && page.bits <= 8;
    int &n_pages = header.cells[2];
    for_each_page([&] {
      check_page();
      ++n_pages;
    });

    // Beyond 4 GB, ImageJ lists only the first page, and the others follow its data.
    const double n_promised = imagej_number("images");
    const bool is_contiguous = n_pages == 1 && n_promised > 1;
    if (is_contiguous && (is_packed || page.n_channels > 1 || is_compressed() ||
                          first_offset() + n_promised * page.width * page.height * type.size > n_bytes))
      refuse(concatenate("promises ", n_promised, " images, but does not hold them. It may be cut short."));
    if (!is_contiguous && n_promised > n_pages)
      refuse(concatenate("promises ", n_promised, " images, but has ", n_pages, ". It may be cut short."));
    n_pages = is_contiguous ? static_cast<int>(n_promised) : n_pages;

    values.resize(file.count_cells({header.cells[0], header.cells[1]}, 2 * sizeof(double)));
    file.begin(header, sink);
    if (is_contiguous)
      read_contiguous_pages(n_pages, sink);
    else
      for_each_page([&] {
        read_page();
        sink.add(values.data(), values.size());
      });
  }

private:
  [[noreturn]] void refuse(const std::string &reason) const { throw Error(file.name + " " + reason); }

  void check(const bool succeeded) const
  {
    if (!succeeded || !TiffErrors::first.empty())
      refuse("is damaged, cut short or in a variant that libtiff cannot read: " + TiffErrors::first + ".");
  }

  template <typename Value>
  Value tag(const ttag_t name) const
  {
    Value value{};
    TIFFGetFieldDefaulted(tiff.get(), name, &value);
    return value;
  }

  bool is_compressed() const { return tag<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE; }
  std::uint64_t first_offset() const { return TIFFGetStrileOffset(tiff.get(), 0); }

  PageFormat present_format() const
  {
    return {
      tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH),      tag<std::uint32_t>(TIFFTAG_IMAGELENGTH),
      tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE),   tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT),
      tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL), tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE};
  }

  /// Zero unless ImageJ has written the file, with this key.
  double imagej_number(const std::string &key) const
  {
    const std::size_t found = description.find("\n" + key + "=");
    if (description.rfind("ImageJ=", 0) != 0 || found == std::string::npos)
      return 0;
    const std::size_t first = found + key.size() + 2;
    return parse_number(trim(description.substr(first, description.find('\n', first) - first))).value_or(0.);
  }

  /// Other programs write a resolution that means nothing, such as 72 dots per inch.
  std::vector<std::vector<double>> voxel_size() const
  {
    if (description.rfind("ImageJ=", 0) != 0 || description.find("\nunit=") == std::string::npos)
      return {};
    const auto or_one = [](const double width) { return std::vector{width > 0. && std::isfinite(width) ? width : 1.}; };
    return {or_one(1. / tag<float>(TIFFTAG_XRESOLUTION)), or_one(1. / tag<float>(TIFFTAG_YRESOLUTION)),
            or_one(imagej_number("spacing"))};
  }

  /// Thumbnails are no pages.
  void for_each_page(const std::function<void()> &action)
  {
    check(TIFFSetDirectory(tiff.get(), 0) != 0);
    do
      if ((tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) == 0)
        action();
    while (TIFFReadDirectory(tiff.get()) != 0);
    check(TIFFSetDirectory(tiff.get(), 0) != 0);
  }

  void check_page() const
  {
    if (present_format().as_tuple() != page.as_tuple())
      refuse("has pages of different sizes or number types.");
    double stored = 0;
    const std::uint32_t n_blocks = (TIFFIsTiled(tiff.get()) != 0 ? TIFFNumberOfTiles : TIFFNumberOfStrips)(tiff.get());
    for (std::uint32_t block = 0; block < n_blocks; ++block)
    {
      const auto length = static_cast<double>(TIFFGetStrileByteCount(tiff.get(), block));
      if (length == 0. || static_cast<double>(TIFFGetStrileOffset(tiff.get(), block)) + length > n_bytes)
        refuse("is cut short: it lacks data that a page promises.");
      stored += length;
    }
    if (!is_compressed() && 8 * stored < 1. * page.width * page.height * page.bits)
      refuse(concatenate("promises pages of ", page.width, " x ", page.height, " pixels, but does not hold them."));
  }

  void decode_row(unsigned char *bytes, std::vector<double> &samples) const
  {
    if (!is_packed || page.bits == 24)
    {
      if (!is_packed)
        type.decode(bytes, samples.size(), samples.data());
      for (std::size_t i = 0; i < samples.size() && is_packed; ++i)
        samples[i] = bytes[3 * i + (type.is_big_endian ? 2 : 0)] + 256. * bytes[3 * i + 1] +
                     65536. * bytes[3 * i + (type.is_big_endian ? 0 : 2)];
      return;
    }
    std::size_t bit = 0;
    for (double &sample : samples)
    {
      std::uint32_t value = 0;
      for (const std::size_t end = bit + page.bits; bit < end; ++bit)
        value = value << 1U | (bytes[bit / 8] >> (7 - bit % 8) & 1U);
      sample = value;
    }
  }

  /// A strip is a tile as wide as the page. A colour image must be grey, and its opacity is passed over.
  void read_page()
  {
    const bool is_tiled = TIFFIsTiled(tiff.get()) != 0;
    const std::uint32_t width = is_tiled ? tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : page.width;
    const std::uint32_t height = is_tiled ? tag<std::uint32_t>(TIFFTAG_TILELENGTH)
                                          : std::min(page.height, tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP));
    const std::size_t interleaved = page.has_planes ? 1 : page.n_channels;
    const std::size_t row_bytes = (width * interleaved * page.bits + 7) / 8;
    check(width > 0 && height > 0);
    if ((1. * height + 64) * static_cast<double>(row_bytes) > file.available_bytes)
      refuse("has strips or tiles that do not fit the memory.");
    std::vector<unsigned char> block(row_bytes * height);
    std::vector<double> samples(width * interleaved);

    std::uint16_t n_extra = 0;
    const std::uint16_t *extra = nullptr;
    TIFFGetField(tiff.get(), TIFFTAG_EXTRASAMPLES, &n_extra, &extra);
    const std::size_t n_colours = page.n_channels - (n_extra == 1 && extra[0] != EXTRASAMPLE_UNSPECIFIED ? 1 : 0);
    std::uint32_t number = 0;
    for (std::size_t plane = 0; plane < (page.has_planes ? n_colours : 1); ++plane)
      for (std::size_t top = 0; top < page.height; top += height)
        for (std::size_t left = 0; left < page.width; left += width)
        {
          const std::size_t n_rows = std::min<std::size_t>(height, page.height - top);
          check((is_tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff.get(), number++, block.data(),
                                                                        static_cast<tmsize_t>(block.size())) >=
                static_cast<tmsize_t>(n_rows * row_bytes));
          for (std::size_t row = 0; row < n_rows; ++row)
          {
            decode_row(&block[row * row_bytes], samples);
            double *target = &values[(top + row) * page.width + left];
            for (std::size_t channel = 0; channel < std::min(interleaved, n_colours); ++channel)
              for (std::size_t x = 0; x < std::min<std::size_t>(width, page.width - left); ++x)
                if (plane + channel == 0)
                  target[x] = samples[x * interleaved];
                else if (target[x] != samples[x * interleaved + channel])
                  refuse(
                    "is a colour image. Convert it to labels or grey values. tifffile takes an axis of length 3 or "
                    "4 for colours, unless it is given photometric='minisblack'.");
          }
        }
  }

  void read_contiguous_pages(const int n_pages, FieldSink &sink)
  {
    NumberType stored = type;
    stored.is_big_endian = TIFFIsBigEndian(tiff.get()) != 0;
    std::ifstream stream(file.name, std::ios::binary);
    stream.seekg(static_cast<std::streamoff>(first_offset()));
    std::vector<unsigned char> bytes(values.size() * type.size);
    for (int i = 0; i < n_pages; ++i)
    {
      check(stream.read(reinterpret_cast<char *>(bytes.data()), static_cast<std::streamsize>(bytes.size())).good());
      stored.decode(bytes.data(), values.size(), values.data());
      sink.add(values.data(), values.size());
    }
  }

  FieldFile &file;
  const double n_bytes;
  const TiffErrors errors;
  const std::unique_ptr<TIFF, void (*)(TIFF *)> tiff;
  std::string description;
  PageFormat page;
  NumberType type;

  /// Whether a sample is no number type of the machine.
  bool is_packed = false;

  /// Of one page.
  std::vector<double> values;
};
} // namespace

void read_tiff(const std::size_t n_bytes, FieldFile &file, FieldSink &sink)
{
  TiffStack(n_bytes, file).read(sink);
}
} // namespace adafac::internal

#else

void adafac::internal::read_tiff(std::size_t /*n_bytes*/, FieldFile &file, FieldSink & /*sink*/)
{
  throw Error(file.name + " is a TIFF file, but adafac was built without libtiff (Debian: libtiff-dev).");
}
#endif
