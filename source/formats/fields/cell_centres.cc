#include "formats/fields/cell_centres.h"

#include "base/text.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace adafac::internal
{
namespace
{
/// Such as "x", "X-coordinate", "xloc" or "Easting (m)", or for an index "i" or "ix".
bool names_axis(const std::string &name, const int axis, const bool as_index)
{
  std::string letters = fold(name.substr(0, name.find_first_of("([")));
  letters.erase(std::remove_if(letters.begin(), letters.end(), [](const char c) { return c < 'a' || c > 'z'; }),
                letters.end());
  const std::string own(1, "xyz"[axis]);
  const std::string index(1, "ijk"[axis]);
  if (as_index)
    return letters == index || letters == "i" + own || letters == index + "index" || letters == own + "index";
  const std::vector<std::string> others =
    words(std::array{"east easting", "north northing", "elevation elev depth"}[axis]);
  return letters == own || letters == own + "c" || letters == own + "m" || letters.rfind(own + "coord", 0) == 0 ||
         letters.rfind(own + "loc", 0) == 0 || letters.rfind(own + "cent", 0) == 0 ||
         std::count(others.begin(), others.end(), letters) > 0;
}

std::vector<double> distinct(std::vector<double> values)
{
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values;
}

/// Centres do not tell where the faces between uneven cells lie.
void add_width(const std::vector<double> &centres, const int axis, FieldHeader &header, const FieldFile &file)
{
  constexpr double rounding = 1e-2;
  const double width =
    centres.size() == 1 ? 1. : (centres.back() - centres.front()) / static_cast<double>(centres.size() - 1);
  for (std::size_t i = 0; i < centres.size() && file.gives_widths; ++i)
    if (!(std::abs(centres[i] - centres[0] - static_cast<double>(i) * width) <= rounding * width))
      throw Error(concatenate(file.name, " has coordinates that are not evenly spaced along ", "xyz"[axis],
                              ". To solve on equal cells, set Domain/Cell size."));
  header.widths.push_back({width});
  header.origin.push_back(centres[0] - width / 2);
}
} // namespace

CellCentres::CellCentres(const std::vector<std::string> &names, const std::vector<std::size_t> &taken)
{
  for (const bool as_index : {false, true})
  {
    for (std::size_t column = 0; column < names.size(); ++column)
      for (int axis = 0; axis < 3; ++axis)
        if (!columns[axis] && std::count(taken.begin(), taken.end(), column) == 0 &&
            names_axis(names[column], axis, as_index))
          columns[axis] = column;

    // A lone k is a permeability, and so is a last one after i and j.
    are_indices = as_index;
    if (as_index && taken.empty() && names.size() == 3)
      columns[2].reset();
    if (columns[0] && (columns[1] || columns[2]))
      return;
    columns = {};
  }
}

std::optional<int> CellCentres::axis_of(const std::size_t column) const
{
  const auto found = std::find(columns.begin(), columns.end(), column);
  return found == columns.end() ? std::nullopt : std::optional(static_cast<int>(found - columns.begin()));
}

bool CellCentres::add(const int axis, const std::string_view text)
{
  return std::isfinite(coordinates[axis].emplace_back(parse_number(text).value_or(NAN)));
}

bool CellCentres::describe_grid(FieldHeader &header, const FieldFile &file)
{
  const std::size_t n_rows = coordinates[0].size();
  std::vector<std::size_t> places(n_rows);
  std::array<std::vector<double>, 3> centres;
  std::vector<int> cells;
  std::size_t stride = 1;
  for (int axis = 0; axis < 3; ++axis)
  {
    // Where x and y tell all rows apart, a column z that varies is the height of a map.
    if (!columns[axis] || (stride == n_rows && distinct(coordinates[axis]).size() > 1))
      coordinates[axis].assign(n_rows, 0.5);
    centres[axis] = distinct(coordinates[axis]);
    if (n_rows == 0 || coordinates[axis].size() != n_rows || stride * centres[axis].size() > n_rows)
      return false;
    for (std::size_t row = 0; row < n_rows; ++row)
      places[row] += stride * (std::lower_bound(centres[axis].begin(), centres[axis].end(), coordinates[axis][row]) -
                               centres[axis].begin());
    stride *= centres[axis].size();
    cells.push_back(static_cast<int>(centres[axis].size()));
  }

  std::vector<bool> is_filled(n_rows);
  for (const std::size_t cell : places)
    is_filled[cell] = true;
  if (std::count(is_filled.begin(), is_filled.end(), false) > 0 ||
      !std::equal(header.cells.begin(), header.cells.end(), cells.begin()))
    return false;
  cell_of_row = std::move(places);
  header.cells = cells;
  for (int axis = 0; axis < 3 && !are_indices; ++axis)
    add_width(centres[axis], axis, header, file);
  header.widths_source = "the columns of coordinates";
  return true;
}

std::vector<double> CellCentres::in_grid_order(std::vector<double> by_row) const
{
  if (cell_of_row.empty())
    return by_row;
  std::vector<double> by_cell(by_row.size());
  for (std::size_t row = 0; row < by_row.size(); ++row)
    by_cell[cell_of_row[row]] = by_row[row];
  return by_cell;
}
} // namespace adafac::internal
