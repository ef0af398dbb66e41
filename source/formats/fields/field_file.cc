#include "formats/fields/field_file.h"

#include "base/memory.h"
#include "base/text.h"
#include "base/text_file.h"
#include "formats/foreign_formats.h"

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <fstream>
#include <numeric>

namespace adafac::internal
{
namespace
{
bool looks_like_a_table(const std::string_view start)
{
  return start.find_first_of(" \t\n") != std::string_view::npos &&
         start.find_first_of("0123456789") != std::string_view::npos &&
         std::all_of(start.begin(), start.end(),
                     [](const unsigned char letter) { return std::isprint(letter) != 0 || std::isspace(letter) != 0; });
}

template <typename Value>
std::vector<Value> pick_axes(const std::vector<Value> &values, const std::vector<int> &axes)
{
  std::vector<Value> picked;
  for (std::size_t i = 0; i < axes.size() && !values.empty(); ++i)
    picked.push_back(values[axes[i]]);
  return picked;
}

void warn_if_set(const bool is_set, const std::string &key, FieldFile &file)
{
  if (is_set)
    file.warn("Coefficient/" + key + " is set, but the format of " + file.name + " has no use for it.");
}

/// The header beside a file of raw data has the size of its voxels, and may turn them.
void warn_of_raw_header(FieldFile &file)
{
  std::error_code ignored;
  for (const char *extension : {".mhd", ".nhdr"})
    if (const auto header = std::filesystem::path(file.name).replace_extension(extension);
        file.gives_widths && std::filesystem::exists(header, ignored))
      file.warn(header.string() + " is not read, so the voxels are taken as cubes. Set Domain/Cell size.");
}
} // namespace

std::string format_cells(const std::vector<int> &cells, const char *separator)
{
  std::string text;
  for (const int count : cells)
    text += concatenate(text.empty() ? "" : separator, count);
  return text;
}

int parse_cell_count(const std::string_view text)
{
  constexpr double most = 1e9;
  const double count = parse_number(text).value_or(0.);
  return count >= 1. && count <= most && count == std::floor(count) ? static_cast<int>(count) : 0;
}

void FieldFile::warn(const std::string &warning)
{
  if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end())
    warnings.push_back(warning);
}

const std::vector<int> &FieldFile::given_cells() const
{
  require(!cells.empty(), name, " does not say how many cells it has along each axis. Set Coefficient/Cells.");
  return cells;
}

std::size_t FieldFile::count_cells(const std::vector<int> &counts, const double bytes_per_cell) const
{
  const double count = std::accumulate(counts.begin(), counts.end(), 1., std::multiplies<>());
  require_memory(count * bytes_per_cell, available_bytes, name + " with " + format_cells(counts) + " cells");
  return static_cast<std::size_t>(count);
}

std::vector<int> FieldFile::kept_axes(const std::vector<int> &counts) const
{
  std::vector<int> axes(counts.size());
  std::iota(axes.begin(), axes.end(), 0);
  if (static_cast<int>(axes.size()) <= dim)
    return axes;
  const auto flat = std::find(counts.rbegin(), counts.rend(), 1);
  require(flat != counts.rend(), name, " has ", format_cells(counts), " cells, but Dimension is 2. Set Dimension = 3.");
  axes.erase(axes.begin() + (counts.rend() - flat - 1));
  return axes;
}

void FieldFile::begin(FieldHeader header, FieldSink &sink) const
{
  const bool is_sampled = !header.axes.empty();
  require(is_sampled || subdivisions.empty(), "With Domain/Shape = grid, ", name,
          " gives the cells. Domain/Subdivisions is only for a corner-point deck, without Domain/Cell size.");
  const std::vector<int> axes = is_sampled ? header.axes : kept_axes(header.cells);
  header.cells = pick_axes(header.cells, axes);
  header.widths = pick_axes(header.widths, axes);
  header.origin = pick_axes(header.origin, axes);
  header.cells.resize(dim, 1);
  if (!header.widths.empty())
    header.widths.resize(dim, {1.});
  if (!header.origin.empty())
    header.origin.resize(dim, 0.);
  if (!cells.empty() && cells != header.cells && !is_sampled)
    throw Error(concatenate(name, " has ", format_cells(header.cells), " cells along x, y", dim == 3 ? ", z" : "",
                            ", but Coefficient/Cells is ", format_cells(cells), ". Correct that, or leave it empty."));
  sink.begin(header);
}

void read_text_field(const std::string_view text, FieldFile &file, FieldSink &sink)
{
  if (file.keywords.empty() && is_esri_grid(text))
    read_esri_grid(text, file, sink);
  else if (is_gslib(text))
    read_gslib(text, file, sink);
  else if (!file.keywords.empty() || is_deck(text))
    read_deck(text, file, sink);
  else
    read_table(text, file, sink);
}

void read_field(FieldFile &file, FieldSink &sink)
{
  using namespace std::string_view_literals;
  if (!file.arrays.empty())
  {
    warn_if_set(!file.keywords.empty(), "Keyword", file);
    warn_if_set(!file.data_type.empty(), "Data type", file);
    warn_if_set(file.channel.has_value(), "Channel", file);
    read_arrays(file, sink);
    return;
  }

  // A pipe can be read only once, and has no size. It counts as text.
  std::error_code no_regular_file;
  const std::size_t n_bytes = std::filesystem::file_size(file.name, no_regular_file);
  std::ifstream stream;
  std::string start;
  if (!no_regular_file)
  {
    stream.open(file.name, std::ios::binary);
    start.resize(std::min<std::size_t>(n_bytes, 4096));
    stream.read(start.data(), static_cast<std::streamsize>(start.size())).seekg(0);
  }
  const auto starts_with = [&](const std::string_view magic) { return stream && start.rfind(magic, 0) == 0; };
  const bool is_npy = starts_with("\x93NUMPY");
  const bool is_raw = stream && !no_regular_file && !is_npy &&
                      (!file.data_type.empty() || (extension_of(file.name) == ".raw" && !looks_like_a_table(start) &&
                                                   !starts_with("\x1F\x8B\x08")));
  const bool is_tiff =
    !is_raw && (std::filesystem::is_directory(file.name, no_regular_file) || starts_with("II*\0"sv) ||
                starts_with("MM\0*"sv) || starts_with("II+\0"sv) || starts_with("MM\0+"sv));
  warn_if_set(!file.keywords.empty() && (is_npy || is_raw || is_tiff), "Keyword", file);
  warn_if_set(!file.data_type.empty() && !is_raw, "Data type", file);
  warn_if_set(file.channel && !is_tiff, "Channel", file);

  if (is_npy)
    read_npy(stream, n_bytes, file, sink);
  else if (is_raw)
  {
    warn_of_raw_header(file);
    read_raw(stream, n_bytes, file, sink);
  }
  else if (is_tiff)
    read_tiff(file, sink);
  else
  {
    if (!start.empty())
      refuse_foreign_field(start, file.name, file.name);
    read_text_field(file.load(file.name), file, sink);
  }
}
} // namespace adafac::internal
