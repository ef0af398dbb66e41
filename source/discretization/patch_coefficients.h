#pragma once

#include "mesh/geometry.h"
#include "problem/expression.h"
#include "tree/place.h"

#include <adafac/coefficient.h>
#include <adafac/weak_form.h>

#include <array>
#include <memory>
#include <vector>

namespace adafac::internal
{
/// eps and c on the cells of one patch, in lexicographic order. Both are zero on inactive cells and padding.
template <int dim>
struct PatchCoefficients
{
  /// `solution` is a patch vector, or null for zero. If `active` is given, the other cells are not sampled.
  PatchCoefficients(const PatchLayout &layout,
                    const PatchGeometry<dim> &geometry,
                    const Coefficient<dim> &coefficient,
                    const Expression &reaction,
                    const double *solution,
                    const CellMask *active = nullptr);

  /// For a scalar eps that is known to be `value` on all active cells.
  PatchCoefficients(const PatchLayout &layout,
                    const PatchGeometry<dim> &geometry,
                    double value,
                    const Expression &reaction,
                    const CellMask &active);

  /// Throws an Error that gives the place of an eps that is not positive and finite, or else zero along all axes.
  void check(const double *solution, bool zero_is_allowed) const;

  bool is_active(const std::size_t cell) const { return eps[0][cell] != 0.; }
  CellMask active_cells() const;

  QuadraturePoint<dim> at(const std::size_t cell, const dealii::Point<dim> &point) const
  {
    QuadraturePoint<dim> result{point, geometry.material, {}, reactions.empty() ? 0. : reactions[cell]};
    for (int axis = 0; axis < dim; ++axis)
      result.coefficient[axis] = eps[n_components == 1 ? 0 : axis][cell];
    return result;
  }

  /// The closed-form operator of a box.
  std::shared_ptr<const PatchOperator> box_operator(bool with_reaction = true) const;

  /// A component of eps in the layout of weights.
  Array cell_values(int component = 0) const { return as_weights(eps[component]); }

  /// Apart from the padding.
  bool is_uniform() const;

  const PatchLayout &layout;
  const PatchGeometry<dim> geometry;
  const int n_components;
  std::array<std::vector<double>, dim> eps;
  std::vector<double> reactions;

  /// Of eps on the active cells; infinity and zero if there are none.
  double smallest = 0;
  double largest = 0;

  /// Whether a cell that is no padding has eps = 0, or a value that check() refuses.
  bool has_zero = false;

private:
  /// Calls action(number, index) for the cells that are no padding.
  template <typename Action>
  void for_each_cell(const Action &action) const;

  void find_range();
  void sample_reaction(const Expression &reaction);
  Array as_weights(const std::vector<double> &values) const;
};

template <int dim>
std::array<int, CellMap<dim>::n_corners> corner_slots(const PatchLayout &layout, const Index &cell)
{
  const int n = layout.size + 1;
  const int *first = &layout.vertex_slots[(cell[2] * n + cell[1]) * n + cell[0]];
  std::array<int, CellMap<dim>::n_corners> slots{};
#pragma GCC unroll 8
  for (int c = 0; c < CellMap<dim>::n_corners; ++c)
    slots[c] = first[((c >> 2) * n + (c >> 1 & 1)) * n + (c & 1)];
  return slots;
}

/// The mean of a patch vector over the corners of a cell.
inline double cell_mean(const PatchLayout &layout, const double *values, const Index &cell)
{
  double sum = 0;
  for (const Index &corner : layout.corners)
    sum += values[layout.vertex_slots[lexicographic(layout.dim, cell + corner, 0, layout.size)]];
  return sum / static_cast<double>(layout.corners.size());
}

/// -eps grad u at the centre of each cell.
template <int dim>
std::vector<dealii::Tensor<1, dim>>
cell_fluxes(const PatchCoefficients<dim> &coefficients, const WeakForm<dim> &form, const double *solution);
} // namespace adafac::internal
