#include "tree/balance.h"

#include "tree/traces.h"

namespace adafac::internal
{
std::vector<Flag> balance(const PatchTree &tree, std::vector<Flag> flags)
{
  // Children vote on the interior of their parent. One that will have children itself needs all its neighbours, so it
  // votes on the parent's corners, edges and faces that it touches too. The highest vote on any part of a patch wins.
  constexpr double drop_children = 1;
  constexpr double have_children = 2;
  std::vector<double> votes(tree.nodes.size() * tree.n_parts);
  const auto votes_on = [&](const int n) { return &votes[std::size_t{1} * n * tree.n_parts]; };
  const int interior = tree.n_parts / 2;

  const TracePattern one_per_part = TracePattern::one_per_part(tree);
  Traces traces(tree, one_per_part);
  std::vector<bool> has_children(tree.nodes.size());
  for (int level = tree.n_levels() - 1; level >= 0; --level)
  {
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
      traces.store(n, votes_on(n));
    traces.maximise(level);
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
    {
      const PatchTree::Node &node = tree.nodes[n];
      traces.load(n, votes_on(n));
      const double outcome = *std::max_element(votes_on(n), votes_on(n) + tree.n_parts);
      const Flag flag = node.is_leaf() ? flags[node.leaf] : Flag::keep;
      has_children[n] = node.is_leaf() ? flag == Flag::refine || outcome == have_children : outcome != drop_children;
      if (node.parent < 0)
        continue;

      double *on_parent = votes_on(node.parent);
      if (flag != Flag::follow)
        on_parent[interior] = std::max(on_parent[interior], flag == Flag::coarsen ? drop_children : have_children);
      const Index &position = node.layout->colours[node.child_number];
      for (int part = 0; part < tree.n_parts && has_children[n]; ++part)
        on_parent[node.layout->direction_number(side_in_parent(position, node.layout->directions[part], tree.k))] =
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
