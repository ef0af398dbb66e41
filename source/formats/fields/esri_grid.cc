#include "base/text.h"
#include "base/text_file.h"
#include "formats/fields/cell_values.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
namespace
{
/// ArcGIS writes decimal commas in some locales. The format has no other use for them.
std::optional<double> esri_number(const std::string_view word)
{
  std::string text(word);
  std::replace(text.begin(), text.end(), ',', '.');
  return parse_number(text);
}

class EsriHeader
{
public:
  explicit EsriHeader(const FieldFile &file)
    : file(file)
  {}

  /// Returns false for a line of values.
  bool read(const std::string_view line, const std::size_t number)
  {
    const std::vector<std::string> pair = words(line.substr(0, longest_line));
    if (pair.empty() || esri_number(pair[0]))
      return pair.empty();
    const std::vector<std::string> keys{"ncols",     "nrows",    "xllcorner", "yllcorner", "xllcenter",
                                        "yllcenter", "cellsize", "dx",        "dy",        "nodata_value"};
    const std::string place = concatenate(file.name, ", line ", number, ": ");
    const std::string &key = keys[choose(pair[0], keys, place + "an ESRI grid has no key")];
    require(pair.size() == 2 && esri_number(pair[1]), place, key, " needs one number.");
    values[key] = *esri_number(pair[1]);
    return true;
  }

  bool is_no_data(const double value) const
  {
    const double marker = find("nodata_value").value_or(-9999.);
    return value == marker || (std::isnan(value) && std::isnan(marker));
  }

  FieldHeader finish() const
  {
    FieldHeader header{{}, 1, FieldHeader::Order::rows_from_top};
    header.widths_source = "the header";
    for (const std::string axis : {"x", "y"})
    {
      header.cells.push_back(parse_cell_count(format_number(find(axis == "x" ? "ncols" : "nrows").value_or(0.))));
      const double width = find("d" + axis).value_or(find("cellsize").value_or(0.));
      header.widths.push_back({width});
      header.origin.push_back(
        find(axis + "llcorner").value_or(find(axis + "llcenter").value_or(width / 2) - width / 2));
      require(header.cells.back() != 0 && width > 0. && std::isfinite(header.origin.back() + width), file.name,
              ": an ESRI grid needs a positive ncols, nrows and cellsize, and a finite corner.");
    }
    return header;
  }

private:
  static constexpr std::size_t longest_line = 200;

  std::optional<double> find(const std::string &key) const
  {
    return values.count(key) > 0 ? std::optional(values.at(key)) : std::nullopt;
  }

  const FieldFile &file;
  std::map<std::string, double> values;
};
} // namespace

bool is_esri_grid(const std::string_view text)
{
  const std::string start = fold(trim(text).substr(0, 1000));
  return (start.rfind("ncols ", 0) == 0 || start.rfind("nrows ", 0) == 0) &&
         (start.find(" cellsize ") != std::string::npos || start.find(" dx ") != std::string::npos);
}

void read_esri_grid(const std::string_view text, FieldFile &file, FieldSink &sink)
{
  EsriHeader header(file);
  std::optional<CellValues> values;
  const auto end_header = [&] {
    if (!values)
      values.emplace(file, file.count_cells(header.finish().cells, sizeof(double)));
  };
  for_each_line(text, [&](const std::string_view line, const std::size_t number) {
    if (!values && header.read(line, number))
      return;
    end_header();
    for (std::string &word : words(line))
    {
      std::replace(word.begin(), word.end(), ',', '.');
      if (const std::optional<double> value = parse_number(word); value && header.is_no_data(*value))
        values->add_inactive();
      else
        values->add(word, number);
    }
  });
  end_header();
  const std::vector<double> all = values->finish("", "its header");
  file.begin(header.finish(), sink);
  sink.add(all.data(), all.size());
}
} // namespace adafac::internal
