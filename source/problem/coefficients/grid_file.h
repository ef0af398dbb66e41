#pragma once

#include "problem/described_input.h"
#include "problem/grid_field.h"
#include "problem/grid_lines.h"
#include "problem/patch_eps.h"

#include <array>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
inline const std::string grid_file_model = "grid file";

/// The values of a file, on a rectilinear grid.
template <int dim>
class GridFile : public Coefficient<dim>, public DescribedInput
{
public:
  /// Equal cells over the domain's bounding box, all of which it keeps.
  explicit GridFile(const CoefficientInput<dim> &input)
    : GridFile(std::make_shared<GridField>(input.parameters, dim, nullptr, 1), input.lower_corner, input.upper_corner)
  {}

  GridFile(std::shared_ptr<GridField> values, const dealii::Point<dim> &lower, const dealii::Point<dim> &upper)
    : field(std::move(values))
  {
    for (int axis = 0; axis < dim; ++axis)
      lines[axis] = GridLines(lower[axis], upper[axis], field->header.cells[axis]);
    describe();
  }

  GridFile(std::shared_ptr<GridField> values, const std::array<GridLines, dim> &lines)
    : field(std::move(values))
    , lines(lines)
  {
    describe();
  }

  double value(const Sample<dim> &sample) const override { return field->value(cell_at(sample.point), 0); }
  bool is_anisotropic() const override { return field->is_anisotropic(); }

  dealii::Tensor<1, dim> diagonal(const Sample<dim> &sample) const override
  {
    const Index cell = cell_at(sample.point);
    dealii::Tensor<1, dim> entries;
    for (int axis = 0; axis < dim; ++axis)
      entries[axis] = field->value(cell, field->is_anisotropic() ? axis : 0);
    return entries;
  }

  /// A component of eps on a box of cells. Each axis is searched once, and not once for each cell.
  void copy_cells(const CellCentres &centres, const int component, std::vector<double> &values) const
  {
    std::array<std::vector<int>, 3> cells;
    for (int axis = 0; axis < 3; ++axis)
      for (const double coordinate : centres.coordinates[axis])
        cells[axis].push_back(axis < dim ? lines[axis].cell_at(coordinate) : 0);
    for (std::size_t z = 0; z < cells[2].size(); ++z)
      for (std::size_t y = 0; y < cells[1].size(); ++y)
        field->copy_row(cells[0], cells[1][y], cells[2][z], component, &values[(z * centres.size + y) * centres.size]);
    for (std::size_t cell = 0; centres.active != nullptr && cell < values.size(); ++cell)
      values[cell] = (*centres.active)[cell] != 0 ? values[cell] : 0.;
  }

  bool is_whole() const override { return field->is_whole(); }

  void keep(const std::vector<Corners> &boxes) const override
  {
    std::vector<GridField::Box> cells;
    cells.reserve(boxes.size());
    for (const auto &[lower, upper] : boxes)
      cells.emplace_back(cell_at(lower), cell_at(upper));
    field->keep(cells);
  }

private:
  void describe()
  {
    file_cells = field->header.cells;
    warnings = field->file.warnings;
  }

  template <typename Point>
  Index cell_at(const Point &point) const
  {
    Index cell{};
    for (int axis = 0; axis < dim; ++axis)
      cell[axis] = lines[axis].cell_at(point[axis]);
    return cell;
  }

  const std::shared_ptr<GridField> field;
  std::array<GridLines, dim> lines;
};
} // namespace adafac::internal
