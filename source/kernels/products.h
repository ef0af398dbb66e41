#pragma once

#include "kernels/patch_operator.h"

#include <array>
#include <vector>

// The kernels of a PatchOperator, in double and in float. Each computes result = b + A u, with the sign that its
// factors give A. b may be null for zero, or be the result.
namespace adafac::internal
{
template <typename Number>
struct Operands
{
  const Number *b;
  const Number *u;
  Number *result;
  const Lookahead &ahead;

  /// A kernel computes this many values at the start of each colour.
  int n_points;
};

/// For one eps in a box of cells and zero elsewhere. A is then a sum of tensor products of 1D matrices, and is applied
/// one axis at a time. `scales` are those of axis_scales() times eps, and `rows` the layout's tile_rows() of the box.
template <typename Number>
void apply_uniform_cells(const PatchLayout &layout,
                         const Spacing &scales,
                         const Number *rows,
                         const Operands<Number> &on);

/// For one eps in each cell. `element` is the matrix of a cell, by the axes in which two corners differ.
template <typename Number>
void apply_scalar_cells(const PatchLayout &layout,
                        const std::array<double, 8> &element,
                        const Number *eps,
                        const Operands<Number> &on);

/// For an eps along each axis in each cell. `scales` are those of axis_scales().
template <typename Number>
void apply_tensor_cells(const PatchLayout &layout,
                        const Spacing &scales,
                        const std::array<const Number *, 3> &eps,
                        const Operands<Number> &on);

template <typename Number>
void apply_stencil(const PatchLayout &layout, double sign, const Number *stencil, const Operands<Number> &on);

/// On a tiny patch, with the row sums of its vertices and then its couplings.
template <typename Number>
void apply_packed(const PatchLayout &layout, double sign, const Number *entries, const Operands<Number> &on);

/// The position of a layout's kernel in the order {2, 2}, {2, 3}, {3, 2}, {3, 3} of dim and k.
inline int kernel_number(const PatchLayout &layout)
{
  return 2 * (layout.dim - 2) + layout.k - 2;
}

template <typename Number, std::size_t n>
std::array<Number, n> rounded(const std::array<double, n> &values)
{
  std::array<Number, n> result{};
  for (std::size_t i = 0; i < n; ++i)
    result[i] = static_cast<Number>(values[i]);
  return result;
}

/// By axis, the conductance from each vertex to the next. The row sums may follow.
template <typename Number>
void apply_edges(const PatchLayout &layout,
                 double sign,
                 const std::vector<CompactArray> &arrays,
                 const Operands<Number> &on);
} // namespace adafac::internal
