#include "multigrid/schemes/late_levels.h"

#include <algorithm>
#include <vector>

namespace adafac::internal
{
int LateLevels::last_of(const PatchTree &tree, const int coarsest_level)
{
  double last_shared = -1;
  double negated_coarsest_leaf = -tree.n_levels();
  for (const auto &[entity, lowest] : tree.exchange->shared())
    if (const PatchTree::Copy &copy = tree.copies[tree.entities[entity].first_copy]; copy.part == tree.n_parts / 2)
      last_shared = std::max<double>(last_shared, tree.nodes[copy.node].place.level);
  for (const int n : tree.leaf_nodes)
    negated_coarsest_leaf = std::max<double>(negated_coarsest_leaf, -tree.nodes[n].place.level);
  global_reduce({}, {&last_shared, &negated_coarsest_leaf}, tree.communicator);

  // A level close to the leaves would cost too many cycles.
  const int prompt_levels = tree.dim == 2 ? 3 : 2;
  return std::max(coarsest_level - 1, static_cast<int>(std::min(last_shared, -negated_coarsest_leaf - prompt_levels)));
}

LateLevels::LateLevels(const PatchTree &tree, const TracePattern &pattern, const int first_level, const int last_level)
  : first_level(first_level)
  , last_level(last_level)
  , tree(tree)
  , sums{{{Field(tree, Field::On::all, last_level), Traces(tree, pattern, first_level, last_level)},
          {Field(tree, Field::On::all, last_level), Traces(tree, pattern, first_level, last_level)}}}
{}

void LateLevels::turn(const std::function<void(NodeIndex, PartialSums)> &write)
{
  if (transit)
    transit->finish();
  Sums &next = sums[ready];
  ready = 1 - ready;
  for (int n = tree.level_start[first_level]; n < tree.level_start[last_level + 1]; ++n)
  {
    write(NodeIndex(n), PartialSums(next.partial[n], tree.nodes[n].layout->vector_length));
    next.totals.store(n, next.partial[n]);
  }
  transit.emplace(std::vector{&next.totals}, first_level, last_level);
}

void LateLevels::advance()
{
  if (transit)
    transit->advance();
}

void LateLevels::scale_right_hand_side(const NodeIndex n, const Smoother::Scaling &scaling, const Complete result) const
{
  // At its full weight, a late correction would be applied about twice.
  constexpr double weight = 0.5;
  Smoother::Scaling{weight * scaling.factor, scaling.weights}.apply(result.size(), n, sums[ready].partial[n], nullptr,
                                                                    sums[ready].totals, result);
}
} // namespace adafac::internal
