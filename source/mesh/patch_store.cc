#include "mesh/patch_store.h"

#include "kernels/shared_shapes.h"

#include <algorithm>

namespace adafac::internal
{
std::vector<double> PatchStore::interpolate(const std::vector<double> &parent, const int child) const
{
  // The kernels read beyond the ends of their vectors, for which a Scratch has room.
  const Transfer &transfer = shared_transfer(layout, layout);
  const Scratch coarse(layout.vector_length);
  const Scratch block(layout.weight_stride);
  std::vector<double> values(parent.size());
  for (std::size_t first = 0; first < parent.size(); first += layout.vector_length)
  {
    const Scratch fine(layout.vector_length, 0.);
    std::copy_n(&parent[first], layout.vector_length, coarse.data());
    transfer.read_block(child, coarse, block);
    transfer.prolong_add(*transfer.linear, block, fine);
    std::copy_n(fine.data(), layout.vector_length, &values[first]);
  }
  return values;
}

void PatchStore::inject(const std::vector<double> &values, const int child, std::vector<double> &parent) const
{
  parent.resize(values.size());
  for (std::size_t first = 0; first < values.size(); first += layout.vector_length)
    shared_transfer(layout, layout).write_block(child, &values[first], &parent[first]);
}

void for_each_child(const CoarseTopology &topology,
                    const PatchLayout &layout,
                    const Place &place,
                    const std::function<void(int, const Place &)> &action)
{
  for (int number = 0; number < static_cast<int>(layout.colours.size()); ++number)
    if (const Place child = child_of(place, layout.colours[number], layout.k);
        !Window(topology, layout, child).lies_outside)
      action(number, child);
}

void for_each_place(const CoarseTopology &topology,
                    const PatchLayout &layout,
                    const int level,
                    const std::function<void(const Place &)> &action)
{
  const std::function<void(int, const Place &)> descend = [&](int, const Place &place) {
    if (place.level == level)
      action(place);
    else
      for_each_child(topology, layout, place, descend);
  };
  for (unsigned int root = 0; root < topology.roots.size(); ++root)
    descend(0, {topology.order.empty() ? root : topology.order[root], layout.n_levels_within(), {}});
}
} // namespace adafac::internal
