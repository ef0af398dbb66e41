#pragma once

#include "tree/coarse_topology.h"

#include <vector>

namespace adafac::internal
{
/**
 * The triangles, tetrahedra or prisms that the roots were split from, by us or by a mesh generator.
 *
 * Each root then has exactly one corner of an element, and each vertex is the mean of those corners of the roots around
 * it. That makes the linear functions on the elements a subspace of Q1.
 */
class SplitElements
{
public:
  explicit SplitElements(const CoarseTopology &topology);

  /// Whether the mesh is no such split.
  bool empty() const { return n_corners == 0; }

  /// Calls action(number, weight) for the corners of elements that a vertex is the mean of.
  template <typename Action>
  void for_each_parent(const unsigned int vertex, const Action &action) const
  {
    for (unsigned int i = starts[vertex]; i < starts[vertex + 1]; ++i)
      action(parents[i], 1. / (starts[vertex + 1] - starts[vertex]));
  }

  bool is_corner(const unsigned int vertex) const { return starts[vertex + 1] - starts[vertex] == 1; }

  unsigned int n_corners = 0;

private:
  std::vector<unsigned int> starts;
  std::vector<unsigned int> parents;
};
} // namespace adafac::internal
