#pragma once

#include "formats/fields/tiff_file.h"

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
/// What the tags of a TIFF file say about its pages. The format itself knows only a list of pictures: ImageJ, OME,
/// tifffile and GeoTIFF each add their own way to tell slices from channels, and to give the size of a voxel.
struct TiffMetadata
{
  /// Warns of the tags that it cannot follow.
  TiffMetadata(const TiffFile &tiff, FieldFile &file);

  /// 'Z' for slices, 'C' for channels, 'T' for times, and any other letter for what is unknown.
  struct Axis
  {
    char kind;
    double length;
  };

  /// What the pages run through, the fastest first. Empty if nothing is said.
  std::vector<Axis> axes;

  /// Along x and y, and along z if it is known. Empty if nothing is said.
  std::vector<double> voxel_size;
  std::string voxel_size_source;

  /// ImageJ leaves out a spacing of 1, whether or not anyone has measured it.
  bool may_imply_unit_spacing = false;

  // Of a map.
  std::vector<double> origin;
  bool has_rows_from_top = false;
  std::optional<double> no_data;

private:
  void read_imagej(const std::string &description);
  void read_ome(const std::string &description);
  void check_ome_plane(std::string_view element) const;
  void read_shape(const std::string &description);
  void read_geotiff();
  void warn_of_other_tags(bool means_stored_values);

  /// What a length in one unit is in another.
  double conversion(const std::string &from, const std::string &to) const;
  void warn(const std::string &warning) const { file.warn(file.name + " " + warning); }

  const TiffFile &tiff;
  FieldFile &file;
};
} // namespace adafac::internal
