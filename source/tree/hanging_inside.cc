#include "base/parallel.h"
#include "tree/field.h"
#include "tree/traces.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace adafac::internal
{
void PatchTree::find_hanging_inside(const std::vector<Leaf> &leaves)
{
  const VertexSet *none = &*vertex_sets.emplace().first;
  for (Node &node : nodes)
    node.hanging_inside = none;
  const bool has_gaps = std::any_of(leaves.begin(), leaves.end(), [](const Leaf &leaf) { return !leaf.cells.empty(); });
  if (global_maximum(has_gaps ? 1. : 0., communicator) == 0.)
    return;

  // Count the cells of a vertex's own level around it. Linear restriction makes refined cells count as one.
  Field n_cells(*this, Field::On::all);
  const TracePattern pattern(*this);
  Traces traces(*this, pattern);
  for (int n = static_cast<int>(nodes.size()) - 1; n >= 0; --n)
  {
    const Node &node = nodes[n];
    const PatchLayout &layout = *node.layout;
    if (node.is_leaf())
    {
      std::vector<int> corner_offsets;
      for (const Index &corner : layout.corners)
        corner_offsets.push_back(layout.vertex_number(corner));
      const CellMask &present = leaves[node.leaf].cells;
      for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
        if (present.empty() || present[cell] != 0)
        {
          const int *slots = &layout.vertex_slots[layout.vertex_number(layout.cells[cell])];
          for (const int offset : corner_offsets)
            n_cells[n][slots[offset]] += 1.;
        }
    }
    traces.store(n, n_cells[n]);
    if (node.parent >= 0)
      node.transfer->restrict_add(*node.transfer->linear, node.child_number, 1. / power(k, dim), n_cells[n],
                                  n_cells[node.parent]);
  }
  traces.sum();

  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
  {
    Node &node = nodes[n];
    traces.load(n, n_cells[n]);
    VertexSet found;
    for (int part = 0; part < n_parts; ++part)
    {
      const Index &side = node.layout->directions[part];
      const int n_possible = locate(node, part).n_patches_around << std::count(side.begin(), side.begin() + dim, 0);
      for (const int slot : node.layout->part_slots[part])
        if (n_cells[n][slot] > 0. && n_cells[n][slot] < n_possible - 0.5 && !node.is_hanging(part))
          found.push_back(slot);
    }
    std::sort(found.begin(), found.end());
    node.hanging_inside = &*vertex_sets.insert(std::move(found)).first;
  }
}
} // namespace adafac::internal
