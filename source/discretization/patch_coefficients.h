#pragma once

#include "mesh/geometry.h"
#include "multigrid/operator_pool.h"
#include "problem/expression.h"
#include "problem/patch_eps.h"

#include <adafac/weak_form.h>

#include <array>
#include <functional>
#include <memory>
#include <vector>

namespace adafac::internal
{
/// Samples eps at the centres of a patch's cells. `solution` is a patch vector, or null for zero. If `active` is given,
/// the other cells get zero.
template <int dim>
PatchEps sample_eps(const Coefficient<dim> &coefficient,
                    const PatchLayout &layout,
                    const PatchGeometry<dim> &geometry,
                    AllowedEps allowed,
                    const double *solution = nullptr,
                    const CellMask *active = nullptr);

/// eps and c on the cells of one patch, together with its geometry. c is zero where eps is.
template <int dim>
struct PatchCoefficients : PatchEps
{
  PatchCoefficients(const PatchLayout &layout,
                    const PatchGeometry<dim> &geometry,
                    PatchEps sampled,
                    const Expression &reaction,
                    const double *solution = nullptr);

  /// Replaces c by the slope of c u - f at the solution: see Slope.
  void linearise(const Expression &reaction, const Expression &source, const double *solution);

  QuadraturePoint<dim> at(const std::size_t cell, const dealii::Point<dim> &point) const
  {
    QuadraturePoint<dim> result{point, geometry.material, {}, reactions.empty() ? 0. : reactions[cell]};
    write_to(result, cell);
    return result;
  }

  /// The closed-form operator of a box. Equal patches with uniform coefficients get the same one from a pool.
  PatchOperator box_operator(bool with_reaction = true) const;
  std::shared_ptr<const PatchOperator> box_operator(OperatorPool &pool) const;

  /// The stencil of cells of any shape. `form` is null for the standard one, and `at_cell` gives what it is to see.
  Array mapped_stencil(const WeakForm<dim> *form,
                       const std::function<QuadraturePoint<dim>(std::size_t cell)> &at_cell) const;

  PatchCoefficients with_more_reaction(const std::vector<double> &by_cell) const;

  /// -eps grad u at the centre of each cell.
  std::vector<dealii::Tensor<1, dim>> fluxes(const WeakForm<dim> &form, const double *solution) const;

  /// Apart from the padding.
  bool is_uniform() const;

  const PatchLayout &layout;
  const PatchGeometry<dim> geometry;
  std::vector<double> reactions;

private:
  /// Calls action(number, index) for the cells that are no padding.
  template <typename Action>
  void for_each_cell(const Action &action) const;
};

/// Takes a cell of a patch, a point in it and the solution there, which is zero if none is given.
template <int dim>
using Integrand = std::function<double(int cell, const dealii::Point<dim> &point, double u)>;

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
    sum += values[layout.vertex_slots[layout.vertex_number(cell + corner)]];
  return sum / static_cast<double>(layout.corners.size());
}
} // namespace adafac::internal
