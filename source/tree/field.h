#pragma once

#include "base/parallel.h"
#include "kernels/vector_operations.h"
#include "tree/patch_tree.h"

#include <algorithm>
#include <functional>
#include <limits>
#include <vector>

namespace adafac::internal
{
enum class FieldPatches
{
  leaves,
  refined,
  all
};

/// A vector for each of a tree's chosen patches, in one allocation. It starts as zero and is indexed by node.
template <typename Number>
class BasicField
{
public:
  using On = FieldPatches;

  BasicField() = default;
  BasicField(const PatchTree &tree, On patches, int last_level = std::numeric_limits<int>::max())
    : BasicField(tree, [&](const PatchTree::Node &node) {
      return node.place.level <= last_level && (patches == On::all || node.is_leaf() == (patches == On::leaves));
    })
  {}

  BasicField(const PatchTree &tree, const std::function<bool(const PatchTree::Node &)> &is_chosen)
  {
    std::size_t length = 0;
    start.reserve(tree.nodes.size() + 1);
    for (const PatchTree::Node &node : tree.nodes)
    {
      start.push_back(length);
      if (is_chosen(node))
        length += node.layout->vector_length;
    }
    start.push_back(length);
    values = BasicArray<Number>(length);
  }

  Number *operator[](const int node) { return values.data() + start_of(node); }
  const Number *operator[](const int node) const { return values.data() + start_of(node); }
  Number *operator[](LeafIndex) = delete;
  const Number *operator[](LeafIndex) const = delete;

  /// Whether it was never allocated. A rank without patches gives the same answer as the others.
  bool empty() const { return start.empty(); }

  /// The node's vector, or null if it has none, which stands for zero.
  const Number *or_null(const int node) const
  {
    return empty() || start_of(node) == start[node + 1] ? nullptr : (*this)[node];
  }

private:
  std::size_t start_of(const int node) const
  {
    AssertIndexRange(node + std::size_t{1}, start.size());
    return start[node];
  }

  std::vector<std::size_t> start;
  BasicArray<Number> values;
};

using Field = BasicField<double>;

/// The largest absolute value on the leaves, over all ranks.
inline double largest_value(const PatchTree &tree, const Field &field)
{
  double size = 0;
  for (const int n : tree.leaf_nodes)
    size = std::max(size, magnitude(tree.nodes[n].layout->vector_length, field[n], nullptr, nullptr).maximum);
  return global_maximum(size, tree.communicator);
}
} // namespace adafac::internal
