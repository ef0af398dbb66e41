#include "adaptivity/face_sums.h"

#include "tree/traces.h"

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
  const int dim = leaf.layout->dim;
  for (int face = 0; face < 2 * dim && leaf.hanging != 0; ++face)
    if (leaf.is_hanging(leaf.layout->direction_number(side_of_face(face))))
    {
      const Index origin = n * without_axis(leaf.layout->colours[leaf.child_number], face / 2);
      const int first = face * power(n, dim - 1);
      for (const Index &piece : index_range(dim - 1, 0, n - 1))
        action(first + lexicographic(dim - 1, piece, 0, n - 1),
               first + lexicographic(dim - 1, (origin + piece) / leaf.layout->k, 0, n - 1));
    }
}
} // namespace

void add_opposite_values(const PatchTree &tree, const int n, FaceValues &values)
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

  // A parent stands in for its children where their faces hang.
  std::map<int, std::vector<double>> parents;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    traces.store(tree.leaf_nodes[leaf], values[leaf].data());
    for_each_hanging_piece(tree.leaf(leaf), n, [&](const int slot, const int parent_slot) {
      parents.try_emplace(tree.leaf(leaf).parent, values[leaf].size()).first->second[parent_slot] += values[leaf][slot];
    });
  }
  for (const auto &[parent, own] : parents)
    traces.store(parent, own.data());
  traces.sum();

  // What remains of a parent's total without its own share is the other side, negated here.
  for (auto &[parent, own] : parents)
    traces.subtract_from(parent, own.data());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    traces.load(tree.leaf_nodes[leaf], values[leaf].data());
    for_each_hanging_piece(tree.leaf(leaf), n, [&](const int slot, const int parent_slot) {
      values[leaf][slot] -= parents[tree.leaf(leaf).parent][parent_slot] / power(tree.k, tree.dim - 1);
    });
  }
}
} // namespace adafac::internal
