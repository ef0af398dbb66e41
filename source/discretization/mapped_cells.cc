#include "discretization/mapped_cells.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>

#include <algorithm>
#include <vector>

namespace adafac::internal
{
template <int dim>
MappedCells<dim>::MappedCells()
{
  const dealii::FE_Q<dim> element(1);
  const dealii::QGauss<dim> quadrature(2);
  for (int q = 0; q < n_corners; ++q)
    for (int c = 0; c < n_corners; ++c)
    {
      values[q][c] = element.shape_value(c, quadrature.point(q));
      gradients[q][c] = element.shape_grad(c, quadrature.point(q));
    }
}

template <int dim>
template <typename Action>
void MappedCells<dim>::for_each_point(const PatchLayout &layout,
                                      const PatchGeometry<dim> &geometry,
                                      const CellMask &active,
                                      const Action &action) const
{
  AssertDimension(active.size(), layout.cells.size());
  const std::vector<dealii::Point<dim>> vertices = geometry.vertices(layout);
  for (int cell = 0; cell < static_cast<int>(active.size()); ++cell)
  {
    if (active[cell] == 0)
      continue;
    std::array<int, n_corners> slots{};
    std::array<dealii::Tensor<1, dim>, n_corners> edges;
    const dealii::Point<dim> &first = vertices[layout.vertex_number(layout.cells[cell])];
    for (int c = 0; c < n_corners; ++c)
    {
      const int vertex = layout.vertex_number(layout.cells[cell] + layout.corners[c]);
      slots[c] = layout.vertex_slots[vertex];
      edges[c] = vertices[vertex] - first;
    }
    for (int q = 0; q < n_corners; ++q)
    {
      dealii::Point<dim> point = first;
      dealii::Tensor<2, dim> tangents;
#pragma GCC unroll 8
      for (int c = 1; c < n_corners; ++c)
      {
#pragma GCC unroll 3
        for (int i = 0; i < dim; ++i)
        {
          point[i] += values[q][c] * edges[c][i];
#pragma GCC unroll 3
          for (int axis = 0; axis < dim; ++axis)
            tangents[axis][i] += gradients[q][c][axis] * edges[c][i];
        }
      }
      action(cell, slots, q, point, tangents);
    }
  }
}

template <int dim>
void MappedCells<dim>::apply(const PatchCoefficients<dim> &coefficients,
                             const WeakForm<dim> &form,
                             const bool with_values,
                             const double *u,
                             double *result) const
{
  std::fill_n(result, coefficients.layout.vector_length, 0.);
  for_each_point(coefficients.layout, coefficients.geometry, coefficients.active_cells(),
                 [&](const int cell, const auto &slots, const int q, const auto &point, const auto &tangents) {
                   double value = 0;
                   dealii::Tensor<1, dim> differences;
                   for (int c = 0; c < n_corners; ++c)
                   {
                     value += values[q][c] * u[slots[c]];
                     differences += (u[slots[c]] - u[slots[0]]) * gradients[q][c];
                   }
                   const QuadraturePoint<dim> at = coefficients.at(cell, point);
                   const double weight =
                     coefficients.geometry.weight(point) * dealii::determinant(tangents) / n_corners;
                   const dealii::Tensor<2, dim> inverse = dealii::invert(tangents);
                   const dealii::Tensor<1, dim> flux = weight * form.gradient_term(at, inverse * differences) * inverse;
                   const double mass = with_values ? weight * form.value_term(at, value) : 0.;
                   for (int c = 0; c < n_corners; ++c)
                     result[slots[c]] += flux * gradients[q][c] + mass * values[q][c];
                 });
}

template <int dim>
void MappedCells<dim>::integrate(const PatchLayout &layout,
                                 const PatchGeometry<dim> &geometry,
                                 const CellMask &active,
                                 const Integrand<dim> &function,
                                 const double *u,
                                 double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for_each_point(layout, geometry, active,
                 [&](const int cell, const auto &slots, const int q, const auto &point, const auto &tangents) {
                   double solution = 0;
                   for (int c = 0; c < n_corners && u != nullptr; ++c)
                     solution += values[q][c] * u[slots[c]];
                   const double term = function(cell, point, solution) * geometry.weight(point) *
                                       dealii::determinant(tangents) / n_corners;
                   for (int c = 0; c < n_corners; ++c)
                     result[slots[c]] += term * values[q][c];
                 });
}

template class MappedCells<2>;
template class MappedCells<3>;
} // namespace adafac::internal
