#include "tree/chords.h"

#include <algorithm>
#include <optional>

namespace adafac::internal
{
namespace
{
struct RootFace
{
  unsigned int root;
  unsigned int face;
};

CoarseTopology::Part part_of(const CoarseTopology &topology, const RootFace &at)
{
  return topology.part(at.root, lexicographic(topology.dim, side_of_face(at.face), -1, 1));
}

bool all_axes_agree(const CoarseTopology &topology, const std::vector<Index> &orders)
{
  std::vector<std::optional<Index>> axes_of_part(topology.n_parts());
  for (unsigned int root = 0; root < topology.roots.size(); ++root)
    for (int number = 0; number < power(3, topology.dim); ++number)
    {
      const CoarseTopology::Part &part = topology.part(root, number);
      Index common{};
      for (int j = 0; j < part.frame.n_axes; ++j)
        common[j] = static_cast<int>(std::find(orders[root].begin(), orders[root].end(), part.frame.axes[j]) -
                                     orders[root].begin());
      if (axes_of_part[part.id].value_or(common) != common)
        return false;
      axes_of_part[part.id] = common;
    }
  return true;
}

/// Carries the axes of one root to all that faces connect it with.
template <typename Behind>
std::vector<Index> spread_axes(const CoarseTopology &topology, const Behind &behind)
{
  std::vector<Index> orders(topology.roots.size(), Index{{0, 1, 2}});
  std::vector<bool> is_known(orders.size());
  for (unsigned int seed = 0; seed < orders.size(); ++seed)
    for (std::vector<unsigned int> front(is_known[seed] ? 0 : 1, seed); !front.empty();)
    {
      const unsigned int root = front.back();
      front.pop_back();
      is_known[root] = true;
      for (unsigned int face = 0; face < 2U * topology.dim; ++face)
        if (const std::optional<RootFace> next = behind({root, face}); next && !is_known[next->root])
        {
          const Frame &before = part_of(topology, {root, face}).frame;
          for (int i = 0; i < topology.dim; ++i)
          {
            const auto j = std::find(before.axes.begin(), before.axes.begin() + before.n_axes, orders[root][i]) -
                           before.axes.begin();
            orders[next->root][i] =
              j < before.n_axes ? part_of(topology, *next).frame.axes[j] : static_cast<int>(next->face / 2);
          }
          is_known[next->root] = true;
          front.push_back(next->root);
        }
    }
  return orders;
}
} // namespace

Chords::Chords(const CoarseTopology &topology)
  : links(topology.roots.size())
{
  const auto n_faces = static_cast<unsigned int>(2 * topology.dim);
  std::vector<std::vector<RootFace>> faces_of_part(topology.n_parts());
  for (unsigned int root = 0; root < links.size(); ++root)
    for (unsigned int face = 0; face < n_faces; ++face)
      faces_of_part[part_of(topology, {root, face}).id].push_back({root, face});
  const auto behind = [&](const RootFace &at) -> std::optional<RootFace> {
    const std::vector<RootFace> &sides = faces_of_part[part_of(topology, at).id];
    if (sides.size() != 2)
      return std::nullopt;
    return sides[sides[0].root == at.root && sides[0].face == at.face ? 1 : 0];
  };

  axis_orders = spread_axes(topology, behind);
  axes_agree = all_axes_agree(topology, axis_orders);
  if (!axes_agree)
    axis_orders.assign(links.size(), {{0, 1, 2}});

  std::vector<std::array<bool, 3>> visited(links.size());
  unsigned int n_chords = 0;
  const auto follow = [&](const RootFace &start, const bool is_ring) {
    Link link{n_chords++, 0, false, part_of(topology, start).frame, is_ring};
    for (std::optional<RootFace> entry = start; entry && !visited[entry->root][entry->face / 2]; ++link.position)
    {
      visited[entry->root][entry->face / 2] = true;
      link.reversed = entry->face % 2 == 1;
      links[entry->root][entry->face / 2] = link;
      link.opens_ring = false;

      const RootFace exit{entry->root, entry->face ^ 1U};
      entry = behind(exit);
      if (entry)
        link.across = carry_over(link.across, part_of(topology, exit).frame, part_of(topology, *entry).frame);
    }
  };

  // Chords that start at the boundary come first, if possible along their first root's axis. What is left are rings.
  for (const int pass : {0, 1, 2})
    for (unsigned int root = 0; root < links.size(); ++root)
      for (unsigned int face = pass % 2; face < n_faces; face += 2)
        if (!visited[root][face / 2] && (pass == 2 || !behind({root, face})))
          follow({root, face}, pass == 2);
}

std::vector<std::vector<int>> Chords::own_axes(const std::vector<int> &common_axes) const
{
  std::vector<std::vector<int>> axes(axis_orders.size());
  for (std::size_t root = 0; root < axes.size(); ++root)
    for (const int axis : common_axes)
      axes[root].push_back(axis_orders[root][axis]);
  return axes;
}
} // namespace adafac::internal
