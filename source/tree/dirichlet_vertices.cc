#include "tree/traces.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace adafac::internal
{
void PatchTree::find_dirichlet_vertices(const std::vector<Leaf> &leaves)
{
  // A coarse vertex has a prescribed value if the finer one at its place has.
  std::vector<VertexSet> sets(nodes.size());
  for (int n = static_cast<int>(nodes.size()) - 1; n >= 0; --n)
  {
    const Node &node = nodes[n];
    if (node.is_leaf())
      sets[n] = leaves[node.leaf].dirichlet;
    std::sort(sets[n].begin(), sets[n].end());
    sets[n].erase(std::unique(sets[n].begin(), sets[n].end()), sets[n].end());
    if (node.parent < 0)
      continue;
    for (const int slot : sets[n])
    {
      const Index vertex = node.layout->vertex_at(slot);
      Index point{};
      for (int axis = 0; axis < dim; ++axis)
        point[axis] = (vertex[axis] + k - 1) / k;
      if (node.window.vertex_over(point, k) == vertex)
        sets[node.parent].push_back(
          node.transfer->coarse.vertex_slot(node.transfer->origin(node.child_number) + point));
    }
  }

  // Tell the other copies. Few entities have such a vertex, so find those first.
  std::vector<double> touched(entities.size());
  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
    for (const int slot : sets[n])
      if (const int entity = entity_of(n, nodes[n].layout->part_of(nodes[n].layout->vertex_at(slot))); entity >= 0)
        touched[entity] = 1.;
  combine_over_ranks(touched, 0, n_levels() - 1, Combination::sum);

  const TracePattern pattern(*this);
  Traces marks(*this, pattern, 0, n_levels() - 1,
               [&](const Entity &entity) { return touched[&entity - entities.data()] > 0.; });
  const auto as_vector = [&](const int n, double *values) {
    std::fill_n(values, nodes[n].layout->vector_length, 0.);
    for (const int slot : sets[n])
      values[slot] = 1.;
  };
  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
    if (marks.covers(n))
    {
      const Scratch values(nodes[n].layout->vector_length);
      as_vector(n, values);
      marks.store(n, values);
    }
  marks.sum();

  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
  {
    if (marks.covers(n))
    {
      const Scratch values(nodes[n].layout->vector_length);
      as_vector(n, values);
      marks.for_each(n, [&](const int slot, const double total) {
        if (total > 0. && values[slot] == 0.)
          sets[n].push_back(slot);
      });
      std::sort(sets[n].begin(), sets[n].end());
    }
    nodes[n].dirichlet = &*vertex_sets.insert(std::move(sets[n])).first;
  }
}
} // namespace adafac::internal
