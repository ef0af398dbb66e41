// A stack of slices, from one TIFF file or from a folder of them.

#include "base/text.h"
#include "formats/fields/field_file.h"

#ifdef ADAFAC_WITH_TIFF
#include "formats/fields/tiff_metadata.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <functional>
#include <iterator>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
/// The slices of one file, each of which has its channels in pages of their own or in the samples of a pixel.
class TiffSlices
{
public:
  /// `n_files` share the stack.
  TiffSlices(const std::string &path, FieldFile &file, const std::size_t n_files)
    : tiff(path, file)
    , metadata(tiff, file)
    , file(file)
  {
    double n_promised = 1;
    for (const TiffMetadata::Axis &axis : metadata.axes)
      n_promised *= axis.length;

    // Each file of a folder may describe the whole stack.
    const bool describes_folder = n_files > 1 && n_promised == static_cast<double>(n_files * tiff.n_pages);
    if (!describes_folder)
      tiff.expect_pages(n_promised);
    sort_axes();
    if (describes_folder && n_channel_pages > 1)
      tiff.refuse("is one of several channels in its folder. Move one channel to a folder of its own.");
    if (n_channel_pages > 1 && n_promised != static_cast<double>(tiff.n_pages))
      tiff.refuse(concatenate("has ", tiff.n_pages, " pages, but describes the channels of ", n_promised, "."));
    if (file.channel && *file.channel >= n_channels())
      tiff.refuse(
        concatenate("has the channels 0 to ", n_channels() - 1, ", but Coefficient/Channel is ", *file.channel, "."));
  }

  std::size_t size() const { return tiff.n_pages / n_channel_pages; }

  void read(const std::size_t slice, std::vector<double> &values)
  {
    read_channel(slice, file.channel.value_or(0), values);
    for (int channel = 0; channel < n_channels(); ++channel)
      if (const bool is_alpha = tiff.alpha == channel % tiff.format.n_samples;
          channel != file.channel.value_or(0) && (is_alpha || !file.channel))
      {
        other.resize(values.size());
        read_channel(slice, channel, other);
        if (is_alpha && std::adjacent_find(other.begin(), other.end(), std::not_equal_to<>()) != other.end())
          file.warn(file.name + " has an opacity (alpha) that varies. It is ignored: all pixels count.");
        if (!is_alpha && other != values)
          tiff.refuse(concatenate("has ", n_channels(),
                                  " channels or colours that differ. Choose one with Coefficient/Channel. If they are "
                                  "slices, tell tifffile so: photometric='minisblack', metadata={'axes': 'ZYX'}."));
      }
  }

  TiffFile tiff;
  const TiffMetadata metadata;

private:
  int n_channels() const { return static_cast<int>(n_channel_pages) * tiff.format.n_samples; }

  /// Finds the axis of the channels, and makes sure that only one other is left to run along z.
  void sort_axes()
  {
    std::vector<TiffMetadata::Axis> axes;
    std::copy_if(metadata.axes.begin(), metadata.axes.end(), std::back_inserter(axes),
                 [](const TiffMetadata::Axis &axis) { return axis.length > 1; });

    // Unless it is told otherwise, tifffile calls the slices of an array channels.
    constexpr int most_colours = 4;
    const bool has_slices_as_channels = axes.size() == 1 && axes[0].length > most_colours && !file.channel;
    std::string kinds;
    std::size_t stride = 1;
    for (const auto &[kind, length] : axes)
    {
      if (kind == 'C' && !has_slices_as_channels && n_channel_pages == 1)
        std::tie(n_channel_pages, channel_stride) = std::pair(static_cast<std::size_t>(length), stride);
      else
        kinds += kind;
      stride *= static_cast<std::size_t>(length);
    }
    if (kinds.size() > 1)
      tiff.refuse(kinds.find('T') != std::string::npos
                    ? "is a hyperstack with several times or frames. Save one of them."
                    : "has a shape with more axes than x, y, z and the channels. Save one stack.");
    if (!kinds.empty() && kinds != "Z")
      file.warn(file.name + " has no slices, so its " +
                (kinds == "T"   ? "times or frames"
                 : kinds == "C" ? "channels"
                                : "pages") +
                " are stacked along z.");
  }

  void read_channel(const std::size_t slice, const int channel, std::vector<double> &values)
  {
    const std::size_t page =
      (slice / channel_stride * n_channel_pages + channel / tiff.format.n_samples) * channel_stride +
      slice % channel_stride;
    tiff.read(page, channel % tiff.format.n_samples, values);
    if (const std::optional<double> marker = metadata.no_data)
      std::replace_if(
        values.begin(), values.end(),
        [&](const double value) { return value == *marker || (std::isnan(value) && std::isnan(*marker)); },
        inactive_value);
  }

  FieldFile &file;
  std::size_t n_channel_pages = 1;
  std::size_t channel_stride = 1;
  std::vector<double> other;
};

/// A name as its text with a '#' for each number, and those numbers.
struct NumberedName
{
  explicit NumberedName(const std::filesystem::path &file)
    : path(file.string())
  {
    const std::string name = fold(file.stem().string());
    for (std::size_t i = 0; i < name.size();)
      if (const std::size_t end = std::min(name.find_first_not_of("0123456789", i), name.size()); end == i)
        pattern += name[i++];
      else
      {
        pattern += '#';
        numbers.push_back(parse_number(name.substr(i, end - i)).value_or(0.));
        i = end;
      }
  }

  bool operator<(const NumberedName &other) const
  {
    return std::tie(pattern, numbers, path) < std::tie(other.pattern, other.numbers, other.path);
  }

  std::string path;
  std::string pattern;
  std::vector<double> numbers;
};

/// Slices differ in one number of their names, and by even steps. Anything else hints at a stray or a missing file.
void check_numbering(const std::vector<NumberedName> &names, FieldFile &file)
{
  std::vector<double> usual_steps;
  for (std::size_t i = 1; i < names.size(); ++i)
  {
    const std::string both = quote(names[i - 1].path) + " and " + quote(names[i].path);
    require(names[i].pattern == names[0].pattern && names[i].numbers.size() == names[0].numbers.size(), both,
            " are not numbered slices of one stack. Leave only those in the folder.");
    std::vector<double> steps(names[i].numbers.size());
    std::transform(names[i].numbers.begin(), names[i].numbers.end(), names[i - 1].numbers.begin(), steps.begin(),
                   std::minus<>());
    if (i == 1)
      usual_steps = steps;
    if (steps != usual_steps)
    {
      file.warn("The numbers in " + both + " do not follow on like those before. A slice may be missing, or the " +
                "folder may hold several channels or times.");
      return;
    }
  }
}

std::vector<std::string> slices_in_folder(FieldFile &file)
{
  std::vector<NumberedName> names;
  std::string other_file;
  std::error_code fault;
  for (const std::filesystem::directory_entry &entry : std::filesystem::directory_iterator(file.name, fault))
    if (const std::string name = entry.path().filename().string(); name[0] == '.')
      continue;
    else if (const std::string extension = fold(entry.path().extension().string());
             extension == ".tif" || extension == ".tiff")
      names.emplace_back(entry.path());
    else
      other_file = std::max(other_file, name);
  if (names.empty())
    throw Error(file.name + " is a directory without TIFF slices" +
                (fault                ? ": " + fault.message() + "."
                 : other_file.empty() ? "."
                                      : ". Convert its files, such as " + quote(other_file) + ", to .tif."));
  std::sort(names.begin(), names.end());
  check_numbering(names, file);
  std::vector<std::string> paths(names.size());
  std::transform(names.begin(), names.end(), paths.begin(), [](const NumberedName &name) { return name.path; });
  return paths;
}

void add_voxel_size(const TiffMetadata &metadata, FieldHeader &header, FieldFile &file)
{
  std::vector<double> size = metadata.voxel_size;
  if (size.size() == 2)
  {
    // A depth of 1 that is far from the width of a pixel is ImageJ's default, and no measurement.
    constexpr double flattest = 10;
    const bool is_one = metadata.may_imply_unit_spacing && size[0] >= 1 / flattest && size[0] <= flattest;
    const bool is_stack = header.cells[2] > 1;
    size.push_back(is_one || !is_stack ? 1. : size[0]);
    if (file.gives_widths && is_stack && (size[0] != 1. || !is_one))
      file.warn(concatenate(file.name,
                            " gives the size of a pixel, but no spacing of its slices. Its voxels are taken as ",
                            size[0], " x ", size[1], " x ", size[2], ". If that is wrong, set Domain/Cell size."));
  }
  for (const double width : size)
    header.widths.push_back({width});
  header.widths_source = metadata.voxel_size_source;
  header.origin = metadata.origin;
}

/// Checks every file, before the first value is read.
FieldHeader survey_slices(const std::vector<std::string> &paths, FieldFile &file)
{
  double n_slices = 0;
  PageFormat format;
  for (const std::string &path : paths)
  {
    const TiffSlices slices(path, file, paths.size());
    format = n_slices == 0 ? slices.tiff.format : format;
    if (slices.tiff.format.as_tuple() != format.as_tuple())
      slices.tiff.refuse("differs from " + quote(paths[0]) + " in its size or number type.");
    if (paths.size() > 1 && slices.size() > 1)
      file.warn(file.name + " holds files of several slices each, which are stacked one after another along z.");
    n_slices += static_cast<double>(slices.size());
  }

  FieldHeader header;
  for (const double count : {1. * format.width, 1. * format.height, n_slices})
    if (header.cells.emplace_back(parse_cell_count(format_number(count))) == 0)
      throw Error(file.name + " has empty or absurdly large pages.");
  const TiffSlices first(paths[0], file, paths.size());
  header.has_bytes = first.tiff.type.kind == 'u' && format.bits <= 8;
  header.order = first.metadata.has_rows_from_top ? FieldHeader::Order::rows_from_top : FieldHeader::Order::x_fastest;
  add_voxel_size(first.metadata, header, file);
  return header;
}
} // namespace

void read_tiff(FieldFile &file, FieldSink &sink)
{
  const std::vector<std::string> paths =
    std::filesystem::is_directory(file.name) ? slices_in_folder(file) : std::vector{file.name};
  const FieldHeader header = survey_slices(paths, file);
  std::vector<double> values(file.count_cells({header.cells[0], header.cells[1]}, 3 * sizeof(double)));
  file.begin(header, sink);
  for (const std::string &path : paths)
  {
    TiffSlices slices(path, file, paths.size());
    for (std::size_t slice = 0; slice < slices.size(); ++slice)
    {
      slices.read(slice, values);
      sink.add(values.data(), values.size());
    }
  }
}
} // namespace adafac::internal

#else

void adafac::internal::read_tiff(FieldFile &file, FieldSink & /*sink*/)
{
  throw Error(file.name + " needs the TIFF reader, but adafac was built without libtiff (Debian: libtiff-dev).");
}
#endif
