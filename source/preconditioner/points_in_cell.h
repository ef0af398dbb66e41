#pragma once

#include "mesh/geometry.h"

#include <deal.II/fe/fe_values.h>

#include <optional>
#include <vector>

namespace adafac::internal
{
/// Places a tensor product of points of the unit interval in one cell after another.
template <int dim>
class PointsInCell
{
public:
  /// `mapping` is null for d-linear cells.
  PointsInCell(const std::vector<double> &coordinates,
               const dealii::FiniteElement<dim> &element,
               const dealii::Mapping<dim> *mapping)
    : last(static_cast<int>(coordinates.size()) - 1)
  {
    for (const Index &index : index_range(dim, 0, last))
    {
      unit_points.emplace_back();
      for (int axis = 0; axis < dim; ++axis)
        unit_points.back()[axis] = coordinates[index[axis]];
    }
    if (mapping != nullptr)
      mapped.emplace(*mapping, element, dealii::Quadrature<dim>(unit_points), dealii::update_quadrature_points);
  }

  void reinit(const typename dealii::Triangulation<dim>::cell_iterator &cell)
  {
    straight = CellMap<dim>::of(cell);
    is_box = straight.is_box();
    if (!mapped)
      return;
    mapped->reinit(cell);
    const double round_off = 1e-9 * cell->minimum_vertex_distance();
    for (unsigned int q = 0; q < unit_points.size() && is_box; ++q)
      is_box = mapped->quadrature_point(q).distance(straight(unit_points[q])) <= round_off;
  }

  dealii::Point<dim> operator[](const Index &index) const
  {
    const int q = lexicographic(dim, index, 0, last);
    if (!is_box)
      return mapped ? mapped->quadrature_point(q) : straight(unit_points[q]);
    return straight.corners[0] + dealii::schur_product(straight.corners.back() - straight.corners[0], unit_points[q]);
  }

  /// The d-linear cell between a point and the next ones.
  CellMap<dim> cell_after(const Index &index) const
  {
    CellMap<dim> map;
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      map.corners[c] = (*this)[index + Index{{c & 1, c >> 1 & 1, c >> 2}}];
    return map;
  }

  /// Whether the points lie on lines along x, y and z.
  bool is_box = false;

private:
  const int last;
  std::vector<dealii::Point<dim>> unit_points;
  CellMap<dim> straight;
  std::optional<dealii::FEValues<dim>> mapped;
};
} // namespace adafac::internal
