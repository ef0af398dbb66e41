#pragma once

#include "formats/fields/field_file.h"
#include "formats/number_type.h"

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

struct tiff;

namespace adafac::internal
{
/// The pages of a stack must agree in all this.
struct PageFormat
{
  auto as_tuple() const { return std::tie(width, height, bits, format, n_samples, has_planes); }

  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint16_t bits = 0;
  std::uint16_t format = 0;
  std::uint16_t n_samples = 0;

  /// Whether the samples of a pixel are stored apart.
  bool has_planes = false;
};

/// One TIFF file through libtiff: its pages without thumbnails and masks, their pixels, and the tags of the first.
class TiffFile
{
public:
  /// Checks that all pages are there and alike.
  TiffFile(const std::string &path, FieldFile &file);
  TiffFile(const TiffFile &) = delete;
  TiffFile &operator=(const TiffFile &) = delete;
  ~TiffFile();

  /// Some programs list only the first page, and let the pixels of the others follow its own.
  void expect_pages(double count);

  /// Writes one sample of each pixel of a page, row by row.
  void read(std::size_t page, std::uint16_t sample, std::vector<double> &values);

  // These are of the first page, and must be asked before read(). A missing tag is empty.
  std::string text_of(std::uint32_t tag) const;
  std::vector<double> numbers_of(std::uint32_t tag) const;
  bool has_private_tag(std::uint32_t tag) const;
  std::array<double, 2> pixels_per_unit() const;
  int orientation() const;
  bool shows_zero_as_white() const;

  /// Whether a palette gives the values other colours than their own grey.
  bool has_palette() const;

  [[noreturn]] void refuse(const std::string &reason) const;

  const std::string path;
  PageFormat format;
  NumberType type;
  std::size_t n_pages = 0;

  /// The sample that holds the opacity.
  std::optional<std::uint16_t> alpha;

private:
  class Errors;

  template <typename Value>
  Value tag(std::uint32_t name) const;

  /// The address and the count of a tag's values, if libtiff has it as a list of this kind.
  std::pair<const void *, std::size_t> list_of(std::uint32_t name, int kind) const;

  void check(bool succeeded) const;
  PageFormat present_format() const;
  void find_pages();
  void check_directory_is_whole() const;
  void check_page() const;
  void check_samples();
  void decode_row(unsigned char *bytes, std::vector<double> &samples) const;
  void read_unlisted_page(std::size_t page, std::uint16_t sample, std::vector<double> &values) const;

  FieldFile &file;
  const std::unique_ptr<Errors> errors;
  const std::unique_ptr<tiff, void (*)(tiff *)> handle;
  double n_bytes = 0;

  /// Where the listed pages are described.
  std::vector<std::uint64_t> directories;

  /// Whether a sample is no number type of the machine.
  bool is_packed = false;
};
} // namespace adafac::internal
