#include "tree/balance.h"

#include <algorithm>

namespace adafac::internal
{
std::vector<Flag> balance(const PatchTree &tree, std::vector<Flag> flags)
{
  AssertDimension(flags.size(), tree.leaf_nodes.size());
  // Children vote on the interior of their parent. One that will have children itself needs all its neighbours, so it
  // votes on the parent's corners, edges and faces that it touches too. The highest vote on any part of a patch wins.
  constexpr double drop_children = 1;
  constexpr double have_children = 2;
  const int interior = tree.n_parts / 2;
  std::vector<double> on_entities(tree.entities.size());
  std::vector<double> on_whole_interiors(tree.nodes.size());
  const auto vote_on = [&](const int n, const int part) -> double & {
    const int entity = tree.entity_of(n, part);
    return entity >= 0 ? on_entities[entity] : on_whole_interiors[n];
  };

  std::vector<bool> has_children(tree.nodes.size());
  for (int level = tree.n_levels() - 1; level >= 0; --level)
  {
    tree.combine_over_ranks(on_entities, level, level, Combination::maximum);
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
    {
      const PatchTree::Node &node = tree.nodes[n];
      double outcome = 0;
      for (int part = 0; part < tree.n_parts; ++part)
        outcome = std::max(outcome, vote_on(n, part));
      const Flag flag = node.is_leaf() ? flags[node.leaf] : Flag::keep;
      has_children[n] = node.is_leaf() ? flag == Flag::refine || outcome == have_children : outcome != drop_children;
      if (node.parent < 0)
        continue;

      if (double &vote = vote_on(node.parent, interior); flag != Flag::follow)
        vote = std::max(vote, flag == Flag::coarsen ? drop_children : have_children);
      const Index &position = node.layout->colours[node.child_number];
      for (int part = 0; part < tree.n_parts && has_children[n]; ++part)
        vote_on(node.parent,
                node.layout->direction_number(side_in_parent(position, node.layout->directions[part], tree.k))) =
          have_children;
    }
  }

  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    if (const int parent = tree.leaf(leaf).parent; has_children[tree.leaf_nodes[leaf]])
      flags[leaf] = Flag::refine;
    else
      flags[leaf] = parent < 0 || has_children[parent] ? Flag::keep : Flag::coarsen;
  return flags;
}
} // namespace adafac::internal
