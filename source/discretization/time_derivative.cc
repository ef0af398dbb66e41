// The members of Discretization for the term capacity * rate * (u - history) of a time step.

#include "discretization/discretization.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

namespace adafac::internal
{
template <int dim>
std::vector<double> Discretization<dim>::inertia(const int leaf) const
{
  if (problem.is_steady())
    return {};
  const PatchTree::Node &node = tree.leaf(leaf);
  const CellMask &active = active_cells(leaf);
  const PatchGeometry<dim> geometry = forest.geometry(leaf);
  std::vector<double> by_cell =
    problem.capacity
      ? sample_eps(*problem.capacity, *node.layout, geometry, AllowedEps::anything, nullptr, &active).eps[0]
      : std::vector<double>(active.size(), 1.);
  const double factor =
    problem.rate * (problem.domain.thickness.empty() ? 1. : problem.domain.thickness[node.place.root]);
  for (std::size_t cell = 0; cell < by_cell.size(); ++cell)
  {
    if (active[cell] != 0 && !(by_cell[cell] > 0. && std::isfinite(by_cell[cell])))
      throw Error(concatenate("ProblemObjects::capacity is ", by_cell[cell], " at ",
                              format_point(geometry.centre(node.layout->cells[cell])),
                              ", but must be positive and finite."));
    by_cell[cell] = active[cell] != 0 ? factor * by_cell[cell] : 0.;
  }
  return by_cell;
}

template <int dim>
std::shared_ptr<const PatchOperator> Discretization<dim>::make_mass(const int leaf,
                                                                    const PatchCoefficients<dim> &coefficients,
                                                                    const std::vector<double> &by_cell,
                                                                    OperatorPool &pool) const
{
  const PatchLayout &layout = coefficients.layout;
  const PatchGeometry<dim> &geometry = coefficients.geometry;
  if (!is_tuned(leaf) || geometry.uneven)
    return std::make_shared<const PatchOperator>(
      layout, coefficients.mapped_stencil(nullptr, [&](const std::size_t cell) {
        return QuadraturePoint<dim>{{}, geometry.material, {}, by_cell[cell]};
      }));

  const auto make = [&] {
    Array stencil = Array::per_patch(layout.stencil_length);
    add_box_term(layout, geometry.spacing, mass_term, as_weights(layout, by_cell), stencil);
    return PatchOperator(layout, std::move(stencil));
  };
  if (by_cell[0] == 0. || std::count(by_cell.begin(), by_cell.end(), by_cell[0]) < geometry.n_cells())
    return std::make_shared<const PatchOperator>(make());
  return pool.get(OperatorPool::key_of(layout.size, geometry.spacing, geometry.cells, by_cell[0]), make);
}

template <int dim>
void Discretization<dim>::add_inertia(const int leaf, const double *u, double *result) const
{
  const std::vector<double> by_cell = inertia(leaf);
  if (by_cell.empty())
    return;
  const PatchLayout &layout = *tree.leaf(leaf).layout;
  const Scratch integrals(layout.vector_length);
  mapped_cells.integrate(
    layout, forest.geometry(leaf), active_cells(leaf),
    [&](const int cell, const dealii::Point<dim> &, const double value) { return by_cell[cell] * value; }, u,
    integrals);
  add_scaled(layout.vector_length, 1., integrals, result);
}

template <int dim>
void Discretization<dim>::advance_history(const double extrapolation)
{
  if (history.empty())
    history = Field(tree, Field::On::leaves);
  for_each_leaf([&](const int leaf, const int node) {
    const double *u = solution[node];
    std::transform(u, u + tree.leaf(leaf).layout->vector_length, history[node], history[node],
                   [&](const double now, const double before) { return now + extrapolation * (now - before); });
  });
}

template std::vector<double> Discretization<2>::inertia(int) const;
template std::shared_ptr<const PatchOperator>
Discretization<2>::make_mass(int, const PatchCoefficients<2> &, const std::vector<double> &, OperatorPool &) const;
template void Discretization<2>::add_inertia(int, const double *, double *) const;
template void Discretization<2>::advance_history(double);
template std::vector<double> Discretization<3>::inertia(int) const;
template std::shared_ptr<const PatchOperator>
Discretization<3>::make_mass(int, const PatchCoefficients<3> &, const std::vector<double> &, OperatorPool &) const;
template void Discretization<3>::add_inertia(int, const double *, double *) const;
template void Discretization<3>::advance_history(double);
} // namespace adafac::internal
