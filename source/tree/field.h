#pragma once

#include "tree/patch_tree.h"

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
  {
    std::size_t length = 0;
    for (const PatchTree::Node &node : tree.nodes)
    {
      start.push_back(length);
      if (node.place.level <= last_level && (patches == On::all || node.is_leaf() == (patches == On::leaves)))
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

  /// The node's vector, or null if the field was never allocated and stands for zero.
  const Number *or_null(const int node) const { return empty() ? nullptr : (*this)[node]; }

private:
  std::size_t start_of(const int node) const
  {
    assert(node >= 0 && node + 1 < static_cast<int>(start.size()));
    return start[node];
  }

  std::vector<std::size_t> start;
  BasicArray<Number> values;
};

using Field = BasicField<double>;
} // namespace adafac::internal
