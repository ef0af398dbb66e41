#pragma once

#include "formats/fields/field_file.h"

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
/// Columns of coordinates or indices, which say where on a regular grid each row of a file belongs.
class CellCentres
{
public:
  /// Finds them by their names, among the columns that are not `taken`.
  CellCentres(const std::vector<std::string> &names, const std::vector<std::size_t> &taken);

  bool empty() const { return !columns[0]; }
  std::optional<int> axis_of(std::size_t column) const;

  /// The next row's coordinate. Returns false if it is no finite number.
  bool add(int axis, std::string_view text);

  /// Sets the cells, and for coordinates their size. Returns false and changes nothing unless the rows fill a grid,
  /// each cell once, which is that of the header if it has one.
  bool describe_grid(FieldHeader &header, const FieldFile &file);

  /// Puts a value for each row into the order with x fastest.
  std::vector<double> in_grid_order(std::vector<double> by_row) const;

private:
  std::array<std::optional<std::size_t>, 3> columns;
  bool are_indices = false;
  std::array<std::vector<double>, 3> coordinates;
  std::vector<std::size_t> cell_of_row;
};
} // namespace adafac::internal
