#include "discretization/boundary_terms.h"

#include <cmath>

namespace adafac::internal
{
namespace
{
/// The a and the g in eps du/dn + a u = g.
template <int dim>
std::pair<double, double>
robin_form(const BoundaryCondition &condition, const dealii::Point<dim> &point, const double u, const Slope slope)
{
  const Expression zero(0.);
  const Expression &transfer = condition.transfer ? *condition.transfer : zero;
  if (slope == Slope::frozen || !condition.uses_solution())
    return {transfer.at_iterate(point, 0., u), condition.value.at_iterate(point, Expression::anything, u)};
  const double inflow = condition.value.checked(point, Expression::anything, u) - transfer.checked(point, 0., u) * u;
  const double a =
    restoring_slope([&](const double v) { return condition.value(point, v) - transfer(point, v) * v; }, u);
  return {a, inflow + a * u};
}
} // namespace

std::vector<Index> slice(const int dim, const int last, const int axis, const int level)
{
  std::vector<Index> indices = index_range(dim - 1, 0, last);
  for (Index &index : indices)
  {
    for (int other = dim - 1; other > axis; --other)
      index[other] = index[other - 1];
    index[axis] = level;
  }
  return indices;
}

template <int dim>
BoundaryTerms::BoundaryTerms(const PatchLayout &layout,
                             const PatchGeometry<dim> &geometry,
                             const CellMask &active,
                             const unsigned int face,
                             const BoundaryCondition &condition,
                             const double *solution,
                             const Slope slope)
  : layout(&layout)
{
  Assert(condition.kind != BoundaryCondition::Kind::dirichlet,
         dealii::ExcMessage("A Dirichlet condition has no integrals."));
  // Two Gauss points per axis, one next to each corner of a cell's face.
  const int normal = static_cast<int>(face / 2);
  const std::vector<Index> corners = slice(dim, 1, normal, 0);
  const double near = 0.5 + 0.5 / std::sqrt(3.);
  const auto shape = [&](const Index &corner, const Index &gauss_point) {
    double value = 1.;
    for (int axis = 0; axis < dim; ++axis)
      if (axis != normal)
        value *= corner[axis] == gauss_point[axis] ? near : 1. - near;
    return value;
  };

  for (const Index &cell : slice(dim, layout.size - 1, normal, face % 2 == 0 ? 0 : geometry.cells[normal] - 1))
    for (const Index &gauss_point : corners)
    {
      if (active[layout.cell_number(cell)] == 0)
        break;
      Index origin = cell;
      origin[normal] += static_cast<int>(face % 2);
      dealii::Point<dim> at;
      double u = 0;
      for (const Index &corner : corners)
      {
        at += shape(corner, gauss_point) * PatchGeometry<dim>::coordinates(origin + corner);
        u +=
          condition.uses_solution() ? shape(corner, gauss_point) * solution[layout.vertex_slot(origin + corner)] : 0.;
      }
      const dealii::Point<dim> point = geometry.point(at);
      const double weight =
        geometry.weight(point) * geometry.face_vector(at, normal).norm() / static_cast<double>(corners.size());
      const auto [a, g] = robin_form(condition, point, u, slope);
      for (const Index &row : corners)
      {
        load.emplace_back(layout.vertex_slot(origin + row), weight * g * shape(row, gauss_point));
        for (const Index &column : corners)
          if (a != 0.)
            matrix.push_back(
              {origin + row, origin + column, weight * a * shape(row, gauss_point) * shape(column, gauss_point)});
      }
    }
}

void BoundaryTerms::add_load(double *vector) const
{
  for (const auto &[slot, value] : load)
    vector[slot] += value;
}

void BoundaryTerms::add_product(const double *u, double *result) const
{
  for (const Entry &entry : matrix)
    result[layout->vertex_slot(entry.row)] += entry.value * u[layout->vertex_slot(entry.column)];
}

void BoundaryTerms::add_to_stencil(Array &stencil) const
{
  for (const Entry &entry : matrix)
  {
    stencil[layout->coupling_slot(entry.row, {})] += entry.value;
    if (entry.row < entry.column)
      stencil[layout->coupling_slot(entry.row, entry.column - entry.row)] += entry.value;
  }
}

double BoundaryTerms::outward_flux(const double *u) const
{
  double flux = 0;
  for (const Entry &entry : matrix)
    flux += entry.value * u[layout->vertex_slot(entry.column)];
  for (const auto &[slot, value] : load)
    flux -= value;
  return flux;
}

template BoundaryTerms::BoundaryTerms(const PatchLayout &,
                                      const PatchGeometry<2> &,
                                      const CellMask &,
                                      unsigned int,
                                      const BoundaryCondition &,
                                      const double *,
                                      Slope);
template BoundaryTerms::BoundaryTerms(const PatchLayout &,
                                      const PatchGeometry<3> &,
                                      const CellMask &,
                                      unsigned int,
                                      const BoundaryCondition &,
                                      const double *,
                                      Slope);
} // namespace adafac::internal
