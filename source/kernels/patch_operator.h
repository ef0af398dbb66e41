#pragma once

#include "kernels/patch_layout.h"

#include <functional>

namespace adafac::internal
{
/// The edge lengths of an axis-aligned cell.
using Spacing = std::array<double, 3>;

/// Vectors that the next patch will need. The kernel, which is bound by arithmetic, fetches them as it goes.
using Lookahead = std::array<const double *, 3>;

/**
 * The stiffness matrix of one patch, without boundary conditions. Rows on the patch boundary are partial sums.
 *
 * Row i is applied as s_i u_i + sum_j a_ij (u_j - u_i), with the row sum s_i. A constant then gives exactly zero, so
 * round-off in a region of high eps does not swamp the small fluxes that leave it.
 */
class PatchOperator
{
public:
  using Product = std::function<void(const double *u, double *result)>;

  /// Axis-aligned cells with one eps each.
  PatchOperator(const PatchLayout &layout, const Spacing &spacing, Array cell_values);

  /// Any symmetric stencil. If `product` is given, it applies the operator instead of the SIMD kernel.
  PatchOperator(const PatchLayout &layout, Array stencil, Product product = {}, Array cell_values = {});

  void apply(const double *u, double *result, const Lookahead &ahead = {}) const
  {
    multiply_add(nullptr, 1., u, result, ahead);
  }

  /// result = b - A u, where b may be null for zero, or be the result.
  void residual(const double *b, const double *u, double *result, const Lookahead &ahead = {}) const
  {
    multiply_add(b, -1., u, result, ahead);
  }

  /// Writes layout.stencil_length values.
  void write_stencil(double *result) const;

  /// Writes the diagonal as a vector.
  void write_diagonal(double *result) const;

  /// Calls action(row slot, column slot, value) for the diagonal and each coupling that is not zero, row by row.
  void for_each_entry(const std::function<void(int, int, double)> &action) const;

  bool has_row_sums() const { return nonzero_row_sums; }

  /// The scalar eps in the layout of weights; empty for a Galerkin operator.
  const Array &cell_values() const { return eps; }

  const PatchLayout &layout;

private:
  void multiply_add(const double *b, double sign, const double *u, double *result, const Lookahead &ahead) const;

  Array eps;
  bool is_uniform = false;
  Spacing spacing{};

  /// The element matrix for eps = 1, by the axes in which two corners differ.
  std::array<double, 8> element{};

  Array stencil;
  bool nonzero_row_sums = false;
  Product product;
};

/// Stands for an axis in add_box_term().
constexpr int mass_term = -1;

/// Adds (c du/dx, dv/dx) along one axis, or (c u, v), to a stencil, for axis-aligned cells with one c each.
void add_box_term(
  const PatchLayout &layout, const Spacing &spacing, int derivative, const Array &cell_values, Array &stencil);

/// Weights that hold one value on all cells.
Array uniform_cell_values(const PatchLayout &layout, double value);
} // namespace adafac::internal
