#pragma once

#include "mesh/geometry.h"
#include "problem/expression.h"

#include <adafac/coefficient.h>
#include <adafac/weak_form.h>

namespace adafac::internal
{
/// eps and c on the cells of one patch, in lexicographic order.
template <int dim>
struct PatchCoefficients
{
  /// `solution` is a patch vector, or null for zero.
  PatchCoefficients(const PatchLayout &layout,
                    const PatchGeometry<dim> &geometry,
                    const Coefficient<dim> &coefficient,
                    const Expression &reaction,
                    const double *solution);

  /// Throws an Error that gives the place of an eps that is not positive and finite.
  void check(const double *solution) const;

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

  bool is_uniform() const;

  /// The largest ratio between the couplings along two axes, from eps and from stretched cells.
  double anisotropy() const;

  const PatchLayout &layout;
  const PatchGeometry<dim> geometry;
  const int n_components;
  std::array<std::vector<double>, dim> eps;
  std::vector<double> reactions;
  double smallest = 0;
  double largest = 0;

private:
  Array as_weights(const std::vector<double> &values) const;
};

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
