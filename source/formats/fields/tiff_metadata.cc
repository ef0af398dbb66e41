#ifdef ADAFAC_WITH_TIFF
#include "formats/fields/tiff_metadata.h"

#include "base/text.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <utility>

namespace adafac::internal
{
namespace
{
namespace tags
{
constexpr std::uint32_t image_description = 270;
constexpr std::uint32_t model_pixel_scale = 33550;
constexpr std::uint32_t model_tiepoint = 33922;
constexpr std::uint32_t model_transformation = 34264;
constexpr std::uint32_t geo_key_directory = 34735;
constexpr std::uint32_t gdal_metadata = 42112;
constexpr std::uint32_t gdal_nodata = 42113;
constexpr std::uint32_t metamorph_planes = 33629;
} // namespace tags

/// The text from the end of `before` up to one of the letters in `ends`, or nothing if `before` is missing.
std::string text_after(const std::string_view text, const std::string &before, const std::string_view ends)
{
  const std::size_t found = text.find(before);
  if (found == std::string_view::npos)
    return "";
  const std::string_view rest = text.substr(found + before.size());
  return std::string(trim(rest.substr(0, rest.find_first_of(ends))));
}

/// The attributes of each XML element of a name, whatever its namespace.
std::vector<std::string_view> xml_elements(const std::string_view xml, const std::string &name)
{
  std::vector<std::string_view> found;
  for (std::size_t start = xml.find('<'); start != std::string_view::npos; start = xml.find('<', start + 1))
  {
    const std::string_view element = xml.substr(start + 1, xml.find_first_of("<>", start + 1) - start - 1);
    const std::string_view full_name = element.substr(0, element.find_first_of(" \t\r\n/"));
    if (full_name.substr(full_name.find(':') + 1) == name)
      found.push_back(element.substr(full_name.size()));
  }
  return found;
}

std::string xml_attribute(const std::string_view element, const std::string &name)
{
  const std::string spaced = " " + join(words(element), " ");
  return text_after(spaced, " " + name + "=\"", "\"") + text_after(spaced, " " + name + "='", "'");
}

/// Zero if the unit is unknown.
double unit_in_metres(std::string unit)
{
  // The programs write a micro sign, a Greek mu, or either as an escape.
  for (const std::string micro : {"\xC2\xB5", "\xCE\xBC", "\xB5", "\\u00B5", "\\u00b5", "&#181;", "&#xB5;"})
    if (unit.rfind(micro, 0) == 0)
      unit.replace(0, micro.size(), "u");
  static const std::map<std::string, double> lengths{{"pm", 1e-12},    {"\xC3\x85", 1e-10}, {"nm", 1e-9},  {"um", 1e-6},
                                                     {"micron", 1e-6}, {"microns", 1e-6},   {"mm", 1e-3},  {"cm", 1e-2},
                                                     {"dm", 0.1},      {"m", 1.},           {"meter", 1.}, {"km", 1e3},
                                                     {"inch", 0.0254}, {"in", 0.0254}};
  return lengths.count(unit) > 0 ? lengths.at(unit) : 0.;
}
} // namespace

TiffMetadata::TiffMetadata(const TiffFile &tiff, FieldFile &file)
  : tiff(tiff)
  , file(file)
{
  const std::string description = tiff.text_of(tags::image_description);
  const bool is_imagej = description.rfind("ImageJ=", 0) == 0 || description.rfind("SCIFIO=", 0) == 0;
  const bool has_shape = description.rfind("shape=", 0) == 0 ||
                         (description.rfind('{', 0) == 0 && description.find("\"shape\":") != std::string::npos);
  if (is_imagej)
    read_imagej(description);
  else if (has_shape)
    read_shape(description);
  else if (!xml_elements(description, "OME").empty())
    read_ome(description);
  read_geotiff();
  warn_of_other_tags(is_imagej || has_shape);

  for (const Axis &axis : axes)
    if (parse_cell_count(format_number(axis.length)) == 0)
      tiff.refuse(concatenate("is damaged: its description gives the axis ", axis.kind, " no length."));
  if (!std::all_of(voxel_size.begin(), voxel_size.end(), [](const double h) { return h > 0. && std::isfinite(h); }))
  {
    voxel_size.clear();
    if (file.gives_widths)
      tiff.refuse("has a voxel size that is not positive, in " + voxel_size_source + ". Set Domain/Cell size.");
  }
}

double TiffMetadata::conversion(const std::string &from, const std::string &to) const
{
  if (from.empty() || from == to || !file.gives_widths)
    return 1.;
  if (unit_in_metres(from) * unit_in_metres(to) == 0.)
    tiff.refuse("measures its voxels in the units " + quote(to) + " and " + quote(from) +
                ", which cannot be converted. Set Domain/Cell size.");
  return unit_in_metres(from) / unit_in_metres(to);
}

void TiffMetadata::read_imagej(const std::string &description)
{
  const auto text = [&](const std::string &key) { return text_after(description, "\n" + key + "=", "\n"); };
  const auto count = [&](const std::string &key) { return parse_number(text(key)).value_or(1.); };

  // ImageJ takes images that do not fill the hyperstack for plain slices.
  axes = {{'C', count("channels")}, {'Z', count("slices")}, {'T', count("frames")}};
  if (!text("images").empty() && count("images") != axes[0].length * axes[1].length * axes[2].length)
    axes = {{'Z', count("images")}};
  if (!text("cf").empty())
    warn("has a calibration of its values for ImageJ, which is ignored: the stored values count.");

  const std::string unit = text("unit");
  const std::optional<double> spacing = parse_number(text("spacing"));
  if (unit.empty() && !spacing)
    return;
  const auto [along_x, along_y] = tiff.pixels_per_unit();
  voxel_size = {1. / along_x, conversion(text("yunit"), unit) / along_y};
  if (spacing || !text("zunit").empty())
    voxel_size.push_back(std::abs(spacing.value_or(1.)) * conversion(text("zunit"), unit));
  voxel_size_source = "the ImageJ tags" + (unit.empty() ? "" : ", in " + unit);
  may_imply_unit_spacing = unit != "inch" && unit != "cm";
}

void TiffMetadata::read_ome(const std::string &description)
{
  const std::vector<std::string_view> images = xml_elements(description, "Pixels");
  if (images.size() > 1)
    tiff.refuse(concatenate("holds ", images.size(), " OME images. Save one of them."));
  if (images.empty())
  {
    warn("has its OME metadata in another file, which is not read. Its pages are taken as slices.");
    return;
  }
  const auto text = [&](const std::string &name) { return xml_attribute(images[0], name); };
  for (const char kind : text("DimensionOrder"))
    if (kind != 'X' && kind != 'Y')
    {
      // SizeC counts the samples within a page too.
      const double length = parse_number(text(concatenate("Size", kind))).value_or(0.);
      axes.push_back({kind, kind == 'C' ? std::ceil(length / tiff.format.n_samples) : length});
    }
  if (axes.size() != 3)
    tiff.refuse("is damaged: its OME metadata have no DimensionOrder.");
  for (const std::string_view element : xml_elements(description, "TiffData"))
    check_ome_plane(element);

  const auto unit_of = [&](const std::string &size) {
    return text(size + "Unit").empty() ? "um" : text(size + "Unit");
  };
  for (const std::string size : {"PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ"})
    if (const std::optional<double> length = parse_number(text(size)))
      voxel_size.push_back(*length * conversion(unit_of(size), unit_of("PhysicalSizeX")));
    else if (size != "PhysicalSizeZ" && (!voxel_size.empty() || !text("PhysicalSizeZ").empty()))
      voxel_size.push_back(NAN);
  voxel_size_source = "the OME metadata, in " + unit_of("PhysicalSizeX");
}

/// An element TiffData may put a plane into any page. In a folder, each file has a page 0.
void TiffMetadata::check_ome_plane(const std::string_view element) const
{
  double page = 0;
  for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis)
    page = page * axis->length + parse_number(xml_attribute(element, concatenate("First", axis->kind))).value_or(0.);
  if (tiff.n_pages > 1 && page != parse_number(xml_attribute(element, "IFD")).value_or(0.))
    tiff.refuse("has OME planes (TiffData) out of their DimensionOrder, or in other files. Save it as one stack.");
}

/// tifffile notes the shape of the array, the slowest axis first, and maybe a letter for each axis.
void TiffMetadata::read_shape(const std::string &description)
{
  const std::string list = text_after(description, "\"shape\":", "]") + text_after(description, "shape=", ")");
  std::vector<std::string> lengths = split(std::string_view(list).substr(list.empty() ? 0 : 1), ',');
  const std::string letters = text_after(description, R"("axes": ")", "\"");

  // The last axes lie within a page.
  const PageFormat &page = tiff.format;
  double in_page = 1. * page.width * page.height * page.n_samples;
  for (; !lengths.empty(); lengths.pop_back())
    if (const double length = parse_number(lengths.back()).value_or(1.); in_page > 1.)
      in_page /= length;
    else
    {
      const char letter = lengths.size() <= letters.size() ? letters[lengths.size() - 1] : 'Z';
      axes.push_back({letter == 'Q' || letter == 'I' ? 'Z' : letter, length});
    }
  if (file.gives_widths && description.find("\"spacing\":") != std::string::npos)
    warn("has a spacing in its description, outside any standard, which is ignored. Set Domain/Cell size.");
}

void TiffMetadata::read_geotiff()
{
  if (const std::string marker = tiff.text_of(tags::gdal_nodata); !marker.empty())
  {
    no_data = parse_number(trim(marker));
    if (!no_data)
      tiff.refuse("has the GDAL_NODATA " + quote(marker) + ", which is no number.");
    if (constexpr double largest = std::numeric_limits<float>::max(); tiff.type.kind == 'f' && tiff.type.size == 4)
      no_data = std::isfinite(*no_data) ? static_cast<float>(std::clamp(*no_data, -largest, largest)) : *no_data;
  }

  // A map puts the pixel (i, j) at corner + (i step[0], j step[1]).
  std::array<double, 2> step{};
  std::array<double, 2> corner{};
  const std::vector<double> scale = tiff.numbers_of(tags::model_pixel_scale);
  const std::vector<double> tie = tiff.numbers_of(tags::model_tiepoint);
  const std::vector<double> matrix = tiff.numbers_of(tags::model_transformation);
  if (scale.size() >= 2)
  {
    step = {{scale[0], -scale[1]}};
    for (int axis = 0; axis < 2; ++axis)
      corner[axis] = tie.size() >= 6 ? tie[3 + axis] - tie[axis] * step[axis] : 0.;
  }
  else if (matrix.size() == 16 && matrix[1] == 0. && matrix[4] == 0.)
  {
    step = {{matrix[0], matrix[5]}};
    corner = {{matrix[3], matrix[7]}};
  }
  else
  {
    if (file.gives_widths && !(matrix.empty() && tie.empty()))
      tiff.refuse("is a GeoTIFF that is turned or warped. Resample it along the axes, or set Domain/Cell size.");
    return;
  }

  // The directory of keys has four numbers for each: its name, two that place it, and its value.
  constexpr std::pair in_degrees{1024., 2.};
  constexpr std::pair pixel_is_point{1025., 2.};
  const std::vector<double> keys = tiff.numbers_of(tags::geo_key_directory);
  for (std::size_t i = 4; i + 3 < keys.size(); i += 4)
    if (const std::pair key(keys[i], keys[i + 3]); key == pixel_is_point)
      corner = {{corner[0] - step[0] / 2, corner[1] - step[1] / 2}};
    else if (key == in_degrees && file.gives_widths)
      warn("measures its cells in degrees, which are shorter along x than along y. Set Domain/Cell size.");

  has_rows_from_top = step[1] < 0.;
  voxel_size = {step[0], std::abs(step[1])};
  voxel_size_source = "the GeoTIFF tags";
  origin = {corner[0], corner[1] + std::min(0., step[1] * tiff.format.height), 0.};
}

/// ImageJ and tifffile use palettes and an inverted scale for display only.
void TiffMetadata::warn_of_other_tags(const bool means_stored_values)
{
  if (tiff.has_private_tag(tags::metamorph_planes))
    tiff.refuse("is a MetaMorph stack (STK), whose planes are no pages. Open it in Fiji, and save it as TIFF.");
  static const std::map<std::uint32_t, std::string> of_instruments{
    {33471, "Olympus"}, {33560, "Olympus"}, {34118, "Zeiss SEM"}, {34361, "FluoView"},  {34412, "Zeiss LSM"},
    {34680, "FEI"},     {34682, "FEI"},     {37706, "TVIPS"},     {43314, "NIH Image"}, {50431, "Tescan"}};
  for (const auto &[tag, maker] : of_instruments)
    if (tiff.has_private_tag(tag))
      warn("has " + maker + " tags, which are not read. They may hold a voxel size, channels, times or a data bar.");

  if (tiff.text_of(tags::gdal_metadata).find("role=\"scale\"") != std::string::npos)
    warn("has a scale and an offset in GDAL_METADATA, which are ignored: the stored values count.");
  if (tiff.orientation() != 1)
    warn(concatenate("has the Orientation ", tiff.orientation(), ", which is ignored: its rows run along x."));
  if (!means_stored_values && tiff.shows_zero_as_white())
    warn("shows 0 as white (PhotometricInterpretation WhiteIsZero). The stored values count, not the shades.");
  if (!means_stored_values && tiff.has_palette())
    warn("has a palette. The numbers of its entries count, not their colours.");
  if (const auto [along_x, along_y] = tiff.pixels_per_unit();
      file.gives_widths && voxel_size.empty() && along_x != along_y)
    warn(concatenate("has a resolution of ", along_x, " by ", along_y,
                     ", but its pixels are taken as squares. Set Domain/Cell size."));
}
} // namespace adafac::internal
#endif
