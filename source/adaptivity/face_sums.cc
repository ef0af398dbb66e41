#include "adaptivity/face_sums.h"

#include "tree/traces.h"

#include <map>

namespace adafac::internal
{
namespace
{
Index without_axis(Index index, const int axis)
{
  for (int other = axis; other < 2; ++other)
    index[other] = index[other + 1];
  index[2] = 0;
  return index;
}

/// Calls action(slot, parent's slot) for each piece of a leaf's hanging faces.
template <typename Action>
void for_each_hanging_piece(const PatchTree::Node &leaf, const int n, const Action &action)
{
  const PatchLayout &layout = *leaf.layout;
  const int n_rows = layout.dim == 3 ? n : 1;
  for (int face = 0; face < 2 * layout.dim && leaf.hanging != 0; ++face)
    if (leaf.is_hanging(layout.direction_number(side_of_face(face))))
    {
      const Index origin = n * without_axis(layout.colours[leaf.child_number], face / 2);
      const int first = face * n_rows * n;
      for (int row = 0; row < n_rows; ++row)
        for (int i = 0; i < n; ++i)
          action(first + row * n + i, first + (origin[1] + row) / layout.k * n + (origin[0] + i) / layout.k);
    }
}

void add_through(Traces &traces, const PatchTree &tree, const int n, FaceValues &values)
{
  AssertDimension(values.size(), tree.leaf_nodes.size());
  // A parent stands in for its children where their faces hang.
  std::map<int, std::vector<double>> parents;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const PatchTree::Node &node = tree.leaf(leaf);
    traces.store(tree.leaf_nodes[leaf], values[leaf].data());
    if (node.hanging == 0)
      continue;
    std::vector<double> &parent = parents.try_emplace(node.parent, values[leaf].size()).first->second;
    for_each_hanging_piece(node, n, [&](const int slot, const int coarse) { parent[coarse] += values[leaf][slot]; });
  }
  for (int node = 0; node < static_cast<int>(tree.nodes.size()); ++node)
    if (!tree.nodes[node].is_leaf())
      traces.clear(node);
  for (const auto &[parent, own] : parents)
    traces.store(parent, own.data());
  traces.sum();

  // What remains of a parent's total without its own share is the other side, negated here.
  for (auto &[parent, own] : parents)
    traces.subtract_from(parent, own.data());
  const double share = 1. / power(tree.k, tree.dim - 1);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const PatchTree::Node &node = tree.leaf(leaf);
    traces.load(tree.leaf_nodes[leaf], values[leaf].data());
    if (node.hanging == 0)
      continue;
    const std::vector<double> &parent = parents[node.parent];
    for_each_hanging_piece(node, n,
                           [&](const int slot, const int coarse) { values[leaf][slot] -= share * parent[coarse]; });
  }
}
} // namespace

void add_opposite_values(const PatchTree &tree, const int n, const std::initializer_list<FaceValues *> quantities)
{
  const int per_face = power(n, tree.dim - 1);
  const TracePattern pattern(tree, [&](const PatchLayout &layout, const int part, const Frame &frame) {
    std::vector<int> slots;
    for (int face = 0; face < 2 * tree.dim; ++face)
      if (layout.directions[part] == side_of_face(face))
        for (const Index &piece : frame.points(0, n - 1))
          slots.push_back(face * per_face + lexicographic(tree.dim - 1, without_axis(piece, face / 2), 0, n - 1));
    return slots;
  });
  Traces traces(tree, pattern, 0, tree.n_levels() - 1,
                [](const PatchTree::Entity &entity) { return entity.n_leaf_copies > 0; });
  for (FaceValues *values : quantities)
    add_through(traces, tree, n, *values);
}
} // namespace adafac::internal
