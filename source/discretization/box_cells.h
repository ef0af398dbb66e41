#pragma once

#include "discretization/patch_coefficients.h"

#include <array>
#include <functional>
#include <vector>

namespace adafac::internal
{
/// The standard weak form on a patch of axis-aligned cells, cell by cell with the shape functions of deal.II's FE_Q(1).
/// It does what MappedCells does for any cell, much faster, and shares nothing with the solver's kernels.
template <int dim>
class BoxCells
{
public:
  static constexpr int n_corners = CellMap<dim>::n_corners;
  using Matrix = std::array<std::array<double, n_corners>, n_corners>;

  BoxCells();

  /// Of a cell with eps V / h^2 along each axis.
  Matrix stiffness_matrix(const Spacing &conductances) const;

  void apply(const PatchCoefficients<dim> &coefficients, const double *u, double *result) const;

  /// The integrals of a function against the basis, over the active cells.
  void integrate(const PatchLayout &layout,
                 const PatchGeometry<dim> &geometry,
                 const CellMask &active,
                 const Integrand<dim> &function,
                 const double *u,
                 double *result) const;

private:
  /// On the unit cell: the stiffness matrix along each axis and the mass matrix; the Gauss points, and for each of them
  /// its weight times the shape functions.
  std::array<Matrix, dim> stiffness{};
  Matrix mass{};
  std::vector<dealii::Point<dim>> points;
  Matrix weighted_shapes{};
};
} // namespace adafac::internal
