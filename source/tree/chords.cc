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

const CoarseTopology::Part &part_of(const CoarseTopology &topology, const RootFace &at)
{
  return topology.part(at.root, lexicographic(topology.dim, side_of_face(at.face), -1, 1));
}

/// Carries axes that lie in a face from the root on one side of it to that on the other.
Frame carry_over(const Frame &across, const Frame &before, const Frame &behind)
{
  Frame result = across;
  for (int i = 0; i < across.n_axes; ++i)
    for (int j = 0; j < across.n_axes; ++j)
      if (before.axes[j] == across.axes[i])
      {
        result.axes[i] = behind.axes[j];
        result.reversed[i] = across.reversed[i] != (before.reversed[j] != behind.reversed[j]);
      }
  return result;
}

bool all_axes_agree(const CoarseTopology &topology)
{
  std::vector<std::optional<std::array<int, 3>>> axes_of_part(topology.n_parts());
  for (unsigned int root = 0; root < topology.roots.size(); ++root)
    for (int number = 0; number < power(3, topology.dim); ++number)
    {
      const CoarseTopology::Part &part = topology.part(root, number);
      if (axes_of_part[part.id].value_or(part.frame.axes) != part.frame.axes)
        return false;
      axes_of_part[part.id] = part.frame.axes;
    }
  return true;
}
} // namespace

Chords::Chords(const CoarseTopology &topology)
  : links(topology.roots.size())
  , axes_agree(all_axes_agree(topology))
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
} // namespace adafac::internal
