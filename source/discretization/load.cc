// The members of Discretization that integrate the sources and the boundary data.

#include "discretization/discretization.h"
#include "discretization/point_in_cell.h"

#include <adafac/error.h>

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
template <int dim>
double
Discretization<dim>::source(const int leaf, const int cell, const dealii::Point<dim> &point, const double u) const
{
  return problem.source.on(tree.leaf(leaf).place.root)(point, u) - (floating ? floating->source_shift(leaf, cell) : 0.);
}

template <int dim>
void Discretization<dim>::integrate_constant(const int leaf, const double value, double *result) const
{
  if (!is_tuned(leaf) || !problem.domain.is_even())
  {
    mapped_cells.integrate(
      *tree.leaf(leaf).layout, forest.geometry(leaf), active_cells(leaf),
      [&](int, const dealii::Point<dim> &, double) { return value; }, nullptr, result);
    return;
  }
  const PatchTree::Node &node = tree.leaf(leaf);
  const Spacing spacing = tree.spacing(node);
  std::fill_n(result, node.layout->vector_length, 0.);
  if (!masks[leaf].empty())
  {
    const PatchLayout &layout = *node.layout;
    const double share = value * spacing[0] * spacing[1] * (dim == 3 ? spacing[2] : 1.) / power(2, dim);
    for (std::size_t cell = 0; cell < layout.cells.size() && value != 0.; ++cell)
      if (masks[leaf][cell] != 0)
        for (const Index &corner : layout.corners)
          result[layout.vertex_slots[layout.vertex_number(layout.cells[cell] + corner)]] += share;
    return;
  }
  for (int part = 0; part < tree.n_parts; ++part)
  {
    double integral = value;
    for (int axis = 0; axis < dim; ++axis)
      integral *= spacing[axis] * (node.layout->directions[part][axis] == 0 ? 1. : 0.5);
    for (const int slot : node.layout->part_slots[part])
      result[slot] = integral;
  }
}

template <int dim>
void Discretization<dim>::evaluate_load(const int leaf, double *result) const
{
  integrate_data(leaf, result, Slope::frozen);
  if (!history.empty())
    add_inertia(leaf, history[tree.leaf_nodes[leaf]], result);
}

template <int dim>
void Discretization<dim>::integrate_data(const int leaf, double *result, const Slope slope) const
{
  const PatchTree::Node &node = tree.leaf(leaf);
  const PatchLayout &layout = *node.layout;
  const Expression &f = problem.source.on(node.place.root);
  const bool uses_solution = f.uses_solution() || problem.reaction.on(node.place.root).uses_solution();
  const double *u = uses_solution ? solution[tree.leaf_nodes[leaf]] : nullptr;
  Integrand<dim> integrand = [&](const int cell, const dealii::Point<dim> &point, const double value) {
    return f.at_iterate(point, Expression::anything, value) - (floating ? floating->source_shift(leaf, cell) : 0.);
  };
  if (uses_solution && slope == Slope::tangent)
  {
    // What the slope adds to A u, by the weak form's own rule.
    const PatchCoefficients<dim> frozen = sample(leaf);
    integrand = [&, frozen, tangent = linearised(leaf, frozen)](const int cell, const auto &point, const double value) {
      return f.checked(point, Expression::anything, value) + (weak_form().value_term(tangent.at(cell, point), value) -
                                                              weak_form().value_term(frozen.at(cell, point), value));
    };
  }
  if (f.is_zero() && !floating && !uses_solution)
    std::fill_n(result, layout.vector_length, 0.);
  else if (is_tuned(leaf))
    box_cells.integrate(layout, forest.geometry(leaf), active_cells(leaf), integrand, u, result);
  else
    mapped_cells.integrate(layout, forest.geometry(leaf), active_cells(leaf), integrand, u, result);
  add_point_sources(leaf, result);
  for (const auto &[face, terms] : boundary_terms(leaf, slope))
    terms.add_load(result);
}

template <int dim>
void Discretization<dim>::make_load()
{
  if (problem.source.is_zero() && problem.point_sources.empty() && !problem.has_nonlinear_data() &&
      !problem.conditions.has(BoundaryCondition::Kind::neumann) &&
      !problem.conditions.has(BoundaryCondition::Kind::robin))
    return;
  place_point_sources();
  load = Field(tree, Field::On::leaves);
  for_each_leaf([&](const int leaf, const int node) {
    const Expression &f = problem.source.on(tree.leaf(leaf).place.root);
    if (!f.is_constant() || f.is_zero() || has_nonlinear_data())
    {
      integrate_data(leaf, load[node], Slope::tangent);
      return;
    }
    integrate_constant(leaf, f.checked(forest.geometry(leaf).centre({})), load[node]);
    add_point_sources(leaf, load[node]);
    for (const auto &[face, terms] : boundary_terms(leaf))
      terms.add_load(load[node]);
  });
}

template <int dim>
void Discretization<dim>::place_point_sources()
{
  // A point on the border between ranks goes to the highest of them.
  const std::size_t n_points = problem.point_sources.size();
  const double own_mark = this_rank(tree.communicator) + 1.;
  std::vector<std::optional<PointInCell<dim>>> found(n_points);
  std::vector<double> marks(n_points);
  for (std::size_t p = 0; p < n_points; ++p)
    if ((found[p] = PointInCell<dim>::find(*this, problem.point_sources[p].position)))
      marks[p] = own_mark;
  if (n_points > 0)
    global_reduce(marks, 0, tree.communicator);

  point_loads.clear();
  for (std::size_t p = 0; p < n_points; ++p)
    if (marks[p] == 0.)
      throw Error("Source/Points: " + quote(problem.point_sources[p].text) + " lies in an inactive cell.");
    else if (marks[p] == own_mark)
      for (const auto &[slot, weight] : found[p]->weights)
        point_loads.emplace(found[p]->leaf, std::pair(slot, weight * problem.point_sources[p].rate));
}

template <int dim>
void Discretization<dim>::add_point_sources(const int leaf, double *result) const
{
  for (auto [entry, end] = point_loads.equal_range(leaf); entry != end; ++entry)
    result[entry->second.first] += entry->second.second;
}

template double Discretization<2>::source(int, int, const dealii::Point<2> &, double) const;
template void Discretization<2>::integrate_constant(int, double, double *) const;
template void Discretization<2>::evaluate_load(int, double *) const;
template void Discretization<2>::make_load();
template double Discretization<3>::source(int, int, const dealii::Point<3> &, double) const;
template void Discretization<3>::integrate_constant(int, double, double *) const;
template void Discretization<3>::evaluate_load(int, double *) const;
template void Discretization<3>::make_load();
} // namespace adafac::internal
