// The members of Discretization that take cells and regions out of the problem.

#include "discretization/discretization.h"
#include "kernels/vector_operations.h"
#include "tree/hanging_vertices.h"

#include <adafac/error.h>

#include <atomic>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
template <typename Value>
void keep_where(const std::vector<bool> &kept, std::vector<Value> &values)
{
  std::vector<Value> remaining;
  for (std::size_t i = 0; i < kept.size(); ++i)
    if (kept[i])
      remaining.push_back(std::move(values[i]));
  values = std::move(remaining);
}
} // namespace

template <int dim>
void Discretization<dim>::drop_empty_leaves(Forest<dim> &own_forest)
{
  // An empty leaf beside finer ones still holds the unknowns that their hanging vertices are interpolated from.
  std::vector<bool> kept(tree.n_leaves());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    kept[leaf] = ranges[leaf].second > 0.;
    for (int part = 0; part < tree.n_parts; ++part)
      if (const int entity = tree.entity_of(tree.leaf_nodes[leaf], part); entity >= 0)
        kept[leaf] = kept[leaf] || tree.entities[entity].touches_refined;
  }
  own_forest.keep_leaves(kept, {&solution, &history});
  if (!problem.is_steady())
    keep_where(kept, masses);
  keep_where(kept, operators);
  keep_where(kept, masks);
  keep_where(kept, ranges);
}

template <int dim>
bool Discretization<dim>::is_firmly_anchored() const
{
  const Domain<dim> &domain = problem.domain;
  const auto component_of = [&](const int leaf) { return domain.cells[tree.leaf(leaf).place.root].component; };
  std::vector<double> has_dirichlet_values(domain.n_components);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    if (!tree.leaf(leaf).dirichlet->empty())
      has_dirichlet_values[component_of(leaf)] = 1.;
  global_reduce(has_dirichlet_values, 0, tree.communicator);

  std::vector<double> row_sums(domain.n_components);
  std::vector<double> diagonals(domain.n_components);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    if (has_dirichlet_values[component_of(leaf)] == 0.)
    {
      const int length = tree.leaf(leaf).layout->vector_length;
      const Scratch ones(length, 1.);
      const Scratch values(length);
      operators[leaf]->write_diagonal(values);
      diagonals[component_of(leaf)] += dot(length, ones, values);
      if (!operators[leaf]->has_row_sums())
        continue;
      operators[leaf]->apply(ones, values);
      row_sums[component_of(leaf)] += std::abs(dot(length, ones, values));
    }
  global_sum(row_sums, tree.communicator);
  global_sum(diagonals, tree.communicator);

  bool is_firm = true;
  for (unsigned int root = 0; root < domain.cells.size(); ++root)
    if (const auto &cell = domain.cells[root]; has_dirichlet_values[cell.component] == 0.)
    {
      // A loose piece of a mesh file is a mistake, where a closed pore is not.
      if (domain.n_components > 1 && row_sums[cell.component] == 0.)
        throw Error(concatenate(
          "The mesh falls into ", domain.n_components, " pieces, and the one at ",
          format_point(domain.map_of(root).corners[0]),
          " has no Dirichlet, Robin or reaction term to fix its level. Join the pieces, or give it a condition."));
      is_firm = is_firm && row_sums[cell.component] >= AnchoredRegions::weak * diagonals[cell.component];
    }
  return is_firm;
}

template <int dim>
void Discretization<dim>::settle_regions()
{
  auto regions = std::make_shared<const Regions>(tree, [this](const int leaf) { return active_cells(leaf); });
  const RegionSurvey survey(*this, *regions);

  // A closed pore that nothing acts on leaves the problem.
  const auto is_left_out = [&](const int region) {
    return has_inactive_cells && survey.floats(region) && !survey.has_load(region);
  };
  const auto stays = [&](const int region) { return !is_left_out(region); };
  require(regions->count(stays) > 0,
          "No boundary condition, source or reaction reaches any of the cells where eps is not 0.");
  if (const std::uint64_t count = regions->count(is_left_out); count > 0)
  {
    left_out.regions += count;
    leave_out(*regions, is_left_out);
  }
  n_unknowns = regions->count_unknowns(stays);

  // Starting from the known solution of a dead end makes its flux exactly zero if nothing percolates.
  double n_changed = 0;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    regions->for_each_vertex(leaf, [&, u = solution[tree.leaf_nodes[leaf]]](const int slot, const int region) {
      if (const std::optional<double> value = survey.constant_solution(region))
        n_changed += std::exchange(u[slot], *value) != *value ? 1. : 0.;
    });
  if (global_sum(n_changed, tree.communicator) > 0.)
  {
    at_zero_guess = false;
    make_continuous(tree, solution);
  }

  // The others without a Dirichlet value are held by a Robin or reaction term, or they float.
  if (regions->count([&](const int region) { return !survey.floats(region) && !survey.has_dirichlet_value(region); }) >
      0)
    anchored.emplace(*this, regions, survey);
  std::vector<bool> is_floating(regions->size());
  for (int region = 0; region < regions->size(); ++region)
    is_floating[region] = survey.floats(region) && stays(region);
  singular = regions->count([&](const int region) { return is_floating[region]; }) > 0;
  if (!singular)
    return;

  // A chord that turns by an angle from the last cuts off a sixth of its square, of the area within.
  const double turn = problem.domain.boundary_turn(forest.initial_level);
  floating.emplace(
    *this, std::move(regions), survey, is_floating,
    [this](const int leaf, double *volumes) { integrate_constant(leaf, 1., volumes); },
    FloatingRegions::negligible_imbalance + turn * turn / 4,
    [this](const int leaf, const int slot) {
      return format_point(forest.geometry(leaf).vertex(tree.leaf(leaf).layout->vertex_at(slot)));
    });
}

template <int dim>
void Discretization<dim>::leave_out(const Regions &regions, const Regions::Test &is_left_out)
{
  OperatorPool pool;
  std::atomic<std::uint64_t> n_cells{0};
  for_each_leaf([&](const int leaf, int) {
    CellMask mask = active_cells(leaf);
    int n_taken = 0;
    for (int cell = 0; cell < static_cast<int>(mask.size()); ++cell)
      if (mask[cell] != 0 && is_left_out(regions.of_cell(leaf, cell)))
      {
        mask[cell] = 0;
        ++n_taken;
      }
    if (n_taken == 0)
      return;
    n_cells += n_taken;
    masks[leaf] = std::move(mask);
    operators[leaf] = make_operator(leaf, linearised(leaf, coefficients(leaf)), pool);
  });
  left_out.cells_of_regions += static_cast<std::uint64_t>(global_sum(static_cast<double>(n_cells), tree.communicator));
}

template void Discretization<2>::drop_empty_leaves(Forest<2> &);
template void Discretization<3>::drop_empty_leaves(Forest<3> &);
template bool Discretization<2>::is_firmly_anchored() const;
template bool Discretization<3>::is_firmly_anchored() const;
template void Discretization<2>::settle_regions();
template void Discretization<3>::settle_regions();
} // namespace adafac::internal
