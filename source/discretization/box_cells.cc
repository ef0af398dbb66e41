#include "discretization/box_cells.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>

#include <algorithm>

namespace adafac::internal
{
template <int dim>
BoxCells<dim>::BoxCells()
{
  const dealii::FE_Q<dim> element(1);
  const dealii::QGauss<dim> quadrature(2);
  points = quadrature.get_points();
  for (unsigned int q = 0; q < quadrature.size(); ++q)
    for (int i = 0; i < n_corners; ++i)
    {
      weighted_shapes[q][i] = quadrature.weight(q) * element.shape_value(i, points[q]);
      for (int j = 0; j < n_corners; ++j)
      {
        mass[i][j] += weighted_shapes[q][i] * element.shape_value(j, points[q]);
        for (int axis = 0; axis < dim; ++axis)
          stiffness[axis][i][j] +=
            quadrature.weight(q) * element.shape_grad(i, points[q])[axis] * element.shape_grad(j, points[q])[axis];
      }
    }
}

template <int dim>
typename BoxCells<dim>::Matrix BoxCells<dim>::stiffness_matrix(const Spacing &conductances) const
{
  Matrix sum{};
  for (int axis = 0; axis < dim; ++axis)
    for (int i = 0; i < n_corners; ++i)
      for (int j = 0; j < n_corners; ++j)
        sum[i][j] += conductances[axis] * stiffness[axis][i][j];
  return sum;
}

template <int dim>
void BoxCells<dim>::apply(const PatchCoefficients<dim> &coefficients, const double *u, double *result) const
{
  Assert(coefficients.geometry.is_box && u != result, dealii::ExcMessage("It takes a box, and two vectors."));
  const PatchLayout &layout = coefficients.layout;
  const PatchGeometry<dim> &geometry = coefficients.geometry;
  double volume = 0;
  std::array<Matrix, dim> by_component{};
  const auto scale_to = [&](const Index &cell) {
    volume = geometry.volume_of(cell);
    std::array<Spacing, dim> conductances{};
    for (int axis = 0; axis < dim; ++axis)
      conductances[axis % coefficients.n_components][axis] = volume / power(geometry.spacing_of(cell)[axis], 2);
    for (int component = 0; component < coefficients.n_components; ++component)
      by_component[component] = stiffness_matrix(conductances[component]);
  };
  scale_to({});

  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
  {
    if (!coefficients.is_active(cell))
      continue;
    const std::array<int, n_corners> slots = corner_slots<dim>(layout, layout.cells[cell]);
    if (geometry.uneven)
      scale_to(layout.cells[cell]);
    std::array<double, n_corners> sums{};
    const auto add_term = [&](const Matrix &matrix, const double factor, const double reference) {
#pragma GCC unroll 8
      for (int j = 0; j < n_corners; ++j)
      {
        const double value = factor * (u[slots[j]] - reference);
#pragma GCC unroll 8
        for (int i = 0; i < n_corners; ++i)
          sums[i] += matrix[j][i] * value;
      }
    };
    for (int component = 0; component < coefficients.n_components; ++component)
      add_term(by_component[component], coefficients.eps[component][cell], u[slots[0]]);
    if (!coefficients.reactions.empty())
      add_term(mass, volume * coefficients.reactions[cell], 0.);
#pragma GCC unroll 8
    for (int i = 0; i < n_corners; ++i)
      result[slots[i]] += sums[i];
  }
}

template <int dim>
void BoxCells<dim>::integrate(const PatchLayout &layout,
                              const PatchGeometry<dim> &geometry,
                              const CellMask &active,
                              const Integrand<dim> &function,
                              const double *u,
                              double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for (int cell = 0; cell < static_cast<int>(active.size()); ++cell)
  {
    if (active[cell] == 0)
      continue;
    const std::array<int, n_corners> slots = corner_slots<dim>(layout, layout.cells[cell]);
    const double volume = geometry.volume_of(layout.cells[cell]);
    for (std::size_t q = 0; q < points.size(); ++q)
    {
      double solution = 0;
      for (int i = 0; i < n_corners && u != nullptr; ++i)
        solution += n_corners * weighted_shapes[q][i] * u[slots[i]];
      const dealii::Point<dim> point = geometry.point(PatchGeometry<dim>::coordinates(layout.cells[cell]) + points[q]);
      const double value = volume * function(cell, point, solution);
      for (int i = 0; i < n_corners; ++i)
        result[slots[i]] += weighted_shapes[q][i] * value;
    }
  }
}

template class BoxCells<2>;
template class BoxCells<3>;
} // namespace adafac::internal
