#pragma once

#include "discretization/patch_coefficients.h"

#include <array>
#include <functional>

namespace adafac::internal
{
/// Quadrature on the d-linear cells of a patch of any shape, point by point and without a matrix.
template <int dim>
class MappedCells
{
public:
  MappedCells();

  /// A u, or without `with_values` only its gradient term.
  void apply(const PatchCoefficients<dim> &coefficients,
             const WeakForm<dim> &form,
             bool with_values,
             const double *u,
             double *result) const;

  /// The integrals of a function against the basis, over the active cells.
  void integrate(const PatchLayout &layout,
                 const PatchGeometry<dim> &geometry,
                 const CellMask &active,
                 const Integrand<dim> &function,
                 const double *u,
                 double *result) const;

private:
  static constexpr int n_corners = CellMap<dim>::n_corners;

  /// Calls action(cell, slots of its corners, Gauss point, position, tangents).
  template <typename Action>
  void for_each_point(const PatchLayout &layout,
                      const PatchGeometry<dim> &geometry,
                      const CellMask &active,
                      const Action &action) const;

  /// By Gauss point and corner.
  std::array<std::array<double, n_corners>, n_corners> values{};
  std::array<std::array<dealii::Tensor<1, dim>, n_corners>, n_corners> gradients;
};
} // namespace adafac::internal
