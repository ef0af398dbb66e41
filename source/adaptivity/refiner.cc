#include "adaptivity/refiner.h"

#include "adaptivity/adaptivity_parameters.h"
#include "base/memory.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace adafac::internal
{
namespace
{
double n_refined(const std::vector<Flag> &flags, MPI_Comm communicator)
{
  return global_sum(static_cast<double>(std::count(flags.begin(), flags.end(), Flag::refine)), communicator);
}

template <int dim>
double n_cells(const Forest<dim> &forest, const double n_refined_patches = 0)
{
  return (forest.n_patches() + (power(forest.tree().k, dim) - 1) * n_refined_patches) *
         power(forest.tree().patch_size, dim);
}
} // namespace

template <int dim>
Refiner<dim>::Refiner(const Parameters &parameters, const MeshPlan &plan, std::optional<Expression> region)
  : parameters(parameters)
  , plan(plan)
  , region(std::move(region))
{
  if (is_adaptive(parameters.adaptivity))
    criterion = Criteria::create(strategy_name(parameters.adaptivity), parameters.adaptivity.plugins, no_such_strategy,
                                 [](const CriterionKind &kind, dealii::ParameterHandler &handler) {
                                   return std::get<dim - 2>(kind.factories)(handler);
                                 });
}

template <int dim>
std::vector<bool> Refiner<dim>::in_region(const Forest<dim> &forest)
{
  std::vector<bool> inside(forest.tree().n_leaves());

  // A patch that spans coarse cells is tested at their corners too.
  const int stride = static_cast<int>(
    std::min<double>(plan.patch_size, std::pow(parameters.mesh.subdivision_factor, parameters.mesh.initial_level)));
  const std::vector<Index> lattice = index_range(dim, 0, plan.patch_size / stride);
  collectively(forest.tree().communicator, [&] {
    for (int leaf = 0; region && leaf < forest.tree().n_leaves(); ++leaf)
    {
      const PatchGeometry<dim> geometry = forest.geometry(leaf);
      inside[leaf] = std::any_of(lattice.begin(), lattice.end(), [&](const Index &point) {
        return region->checked(geometry.vertex(forest.tree().leaf(leaf).window.vertex_over(point, stride))) != 0.;
      });
    }
  });
  if (region && !region_was_met)
    region_was_met = global_maximum(std::count(inside.begin(), inside.end(), true), forest.tree().communicator) > 0;
  return inside;
}

template <int dim>
std::optional<std::string> Refiner<dim>::idle_region() const
{
  if (region && plan.maximum_level == parameters.mesh.initial_level)
    return "Mesh/Refine where has no effect, since Mesh/Maximum level is the initial one.";
  if (region && !region_was_met)
    return concatenate("Mesh/Refine where marks nothing. It is tested at the corners of patches, which are ",
                       plan.patch_size,
                       " cells apart. Widen its region, lower Mesh/Patch size or raise Mesh/Initial level.");
  return std::nullopt;
}

template <int dim>
void Refiner<dim>::prepare(Forest<dim> &forest)
{
  in_region(forest);
  if (is_adaptive(parameters.adaptivity))
  {
    if (forest.tree().n_unknowns() > static_cast<std::uint64_t>(parameters.adaptivity.maximum_unknowns))
      throw Error(concatenate(
        "The initial mesh has ", forest.tree().n_unknowns(),
        " unknowns, more than Adaptivity/Maximum unknowns = ", parameters.adaptivity.maximum_unknowns, "."));
    return;
  }

  while (plan.maximum_level > parameters.mesh.initial_level)
  {
    const std::vector<bool> inside = in_region(forest);
    std::vector<Flag> flags(inside.size(), Flag::keep);
    for (int leaf = 0; leaf < forest.tree().n_leaves(); ++leaf)
      if (inside[leaf] && forest.tree().level_of(leaf) < plan.maximum_level)
        flags[leaf] = Flag::refine;
    const double count = n_refined(flags, forest.tree().communicator);
    if (count == 0)
      return;
    plan.check_size(n_cells(forest, count), " Lower Mesh/Maximum level, or use more nodes.");
    forest.adapt(flags);
  }
}

template <int dim>
void Refiner<dim>::start_afresh()
{
  finished = false;
  may_coarsen_alone = true;
  n_steps = 0;
  most_unknowns = 0;
}

template <int dim>
Indicators Refiner<dim>::indicators(const Discretization<dim> &system,
                                    const std::function<const HostSolution<dim> &()> &host_solution) const
{
  const double noise = std::clamp(100 * parameters.solver.tolerance, 1e-12, 1e-6);
  return criterion({system, host_solution, noise, std::min(plan.maximum_level, plan.deepest_level)});
}

template <int dim>
std::optional<std::vector<Flag>> Refiner<dim>::flags(const Forest<dim> &forest, const Indicators &indicators)
{
  const AdaptivityParameters &adaptivity = parameters.adaptivity;
  const PatchTree &tree = forest.tree();
  const Bins &bins = indicators.bins;
  const int refine_from = bins.top_holding(refine_fraction(adaptivity) * bins.total());

  // Coarsening only while the mesh keeps growing rules out an endless back and forth.
  const bool coarsens = adaptivity.coarsen_fraction > 0. && tree.n_unknowns() > most_unknowns;
  const int coarsen_below = coarsens ? bins.top_holding((1. - adaptivity.coarsen_fraction) * bins.total()) : 0;
  most_unknowns = std::max(most_unknowns, tree.n_unknowns());

  const std::vector<bool> inside = in_region(forest);
  std::vector<int> priorities = indicators.leaf_bins;
  std::vector<Flag> flags(tree.n_leaves(), Flag::keep);
  bool blocked = false;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const int level = tree.level_of(leaf);
    if (inside[leaf])
      priorities[leaf] = Bins::n_bins - 1;
    if (inside[leaf] || priorities[leaf] >= refine_from)
    {
      blocked = blocked || (level == plan.deepest_level && level < plan.maximum_level);
      if (level < std::min(plan.maximum_level, plan.deepest_level))
        flags[leaf] = Flag::refine;
    }
    else if (priorities[leaf] < coarsen_below && level > parameters.mesh.initial_level)
      flags[leaf] = Flag::coarsen;
  }
  if (global_maximum(blocked ? 1. : 0., tree.communicator) > 0.)
    remark = "Refinement stopped where it reached a limit. " + plan.too_deep(plan.deepest_level + 1);

  // A solution that moves must be able to make room at a limit, and to leave a fine region behind.
  const bool coarsens_alone = std::exchange(may_coarsen_alone, false) && coarsens;
  if (finished || !fit_to_limits(forest, priorities, flags))
  {
    if (!coarsens_alone || !on_any_rank(std::count(flags.begin(), flags.end(), Flag::coarsen) > 0, tree.communicator))
      return std::nullopt;
    finished = true;
  }
  if (++n_steps == adaptivity.maximum_steps && !finished)
  {
    finished = true;
    remark = concatenate("Refinement stops at Adaptivity/Maximum steps = ", n_steps, ".");
  }
  return flags;
}

template <int dim>
bool Refiner<dim>::fit_to_limits(const Forest<dim> &forest,
                                 const std::vector<int> &priorities,
                                 std::vector<Flag> &flags)
{
  const PatchTree &tree = forest.tree();

  // The old and the new mesh overlap for a moment, and hanging vertices are no unknowns but take memory.
  const double memory_limit = 0.6 * plan.available_bytes / plan.bytes_per_cell;
  const auto asked_limit = static_cast<double>(parameters.adaptivity.maximum_unknowns);
  const double limit = std::min({asked_limit, memory_limit, plan.most_indexed_cells});

  const double per_patch = (power(tree.k, dim) - 1) * power(tree.patch_size, dim);
  double room = (limit - static_cast<double>(tree.n_unknowns())) / per_patch;
  for (double count = n_refined(flags, tree.communicator); count > 0; count = n_refined(flags, tree.communicator))
  {
    if (count <= room && forest.stays_within(flags, limit))
      return true;

    finished = true;
    if (limit == asked_limit)
      remark =
        concatenate("Refinement stops at Adaptivity/Maximum unknowns = ", parameters.adaptivity.maximum_unknowns, ".");
    else if (limit == memory_limit)
      remark = concatenate("Refinement stops at the memory limit: ", format_bytes(plan.available_bytes), " hold about ",
                           std::lround(limit), " unknowns.");
    else
      remark = "Refinement stops at the limit of deal.II's index type.";

    // Spend what is left on the most urgent patches.
    room = std::min(room, 0.9 * count);
    Bins counts(1.);
    for (std::size_t leaf = 0; leaf < flags.size(); ++leaf)
      counts.add(priorities[leaf], flags[leaf] == Flag::refine ? 1. : 0.);
    counts.complete(tree.communicator);
    const int first = counts.top_within(room);
    for (std::size_t leaf = 0; leaf < flags.size(); ++leaf)
      if (flags[leaf] == Flag::refine && priorities[leaf] < first)
        flags[leaf] = Flag::keep;
  }
  return false;
}

template class Refiner<2>;
template class Refiner<3>;
} // namespace adafac::internal
