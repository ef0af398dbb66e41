#include "multigrid/dirichlet_weights.h"

#include <algorithm>
#include <utility>

namespace adafac::internal
{
FixedWeights dirichlet_weights(const PatchTree::Node &node)
{
  const PatchLayout &layout = *node.layout;
  const VertexSet &dirichlet = *node.dirichlet;
  FixedWeights fixed;
  for (const int slot : dirichlet)
  {
    const Index vertex = layout.vertex_at(slot);
    const Index &colour = layout.colours[slot / layout.block_length];
    if (node.hangs(slot))
      continue;

    const std::size_t first = fixed.size();
    double total = 0;
    bool has_free_corner = false;
    for (const Index &corner : layout.corners)
      if ((nonzero_axes(corner) & ~nonzero_axes(colour)) == 0)
      {
        const Index point = (vertex - colour) / layout.k + corner;
        const bool is_free = !std::binary_search(dirichlet.begin(), dirichlet.end(),
                                                 layout.vertex_slot(node.window.vertex_over(point, layout.k)));
        const int weight = node.transfer->feeding_slot(vertex, corner);
        fixed.emplace_back(weight, is_free ? 0. : node.transfer->linear->values[weight]);
        total += fixed.back().second;
        has_free_corner = has_free_corner || is_free;
      }

    if (!has_free_corner)
      fixed.resize(first);
    for (std::size_t i = first; i < fixed.size() && total > 0.; ++i)
      fixed[i].second /= total;
  }
  return fixed;
}

void add_hanging_weights(const PatchTree::Node &node, FixedWeights &fixed)
{
  const PatchLayout &layout = *node.layout;
  for (const int slot : *node.hanging_inside)
    for (const Index &corner : layout.corners)
      if ((nonzero_axes(corner) & ~nonzero_axes(layout.colours[slot / layout.block_length])) == 0)
      {
        const int weight = node.transfer->feeding_slot(layout.vertex_at(slot), corner);
        fixed.emplace_back(weight, node.transfer->linear->values[weight]);
      }
}

std::shared_ptr<const Weights> linear_weights(const Transfer &transfer, const FixedWeights &fixed)
{
  if (fixed.empty())
    return transfer.linear;
  Weights weights{transfer.linear->values, {}};
  for (const auto &[slot, value] : fixed)
    weights.values[slot] = value;
  return std::make_shared<const Weights>(std::move(weights));
}
} // namespace adafac::internal
