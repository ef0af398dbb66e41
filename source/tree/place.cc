#include "tree/place.h"

namespace adafac::internal
{
namespace
{
Index last_cell(const Index &cells)
{
  return {{cells[0] - 1, cells[1] - 1, std::max(0, cells[2] - 1)}};
}

std::vector<Index> vertices_of_side(const Index &cells, const Index &side, const int margin)
{
  Index first{};
  Index last{};
  for (int axis = 0; axis < 3; ++axis)
    if (side[axis] > 0)
      first[axis] = last[axis] = cells[axis];
    else if (side[axis] == 0 && cells[axis] > 0)
    {
      first[axis] = margin;
      last[axis] = cells[axis] - margin;
    }
  return index_box(first, last);
}
} // namespace

Place child_of(const Place &place, const Index &position, const int k)
{
  Place child{place.root, place.level + 1, {}};
  for (int axis = 0; axis < 3; ++axis)
    child.position[axis] = k * place.position[axis] + position[axis];
  return child;
}

Place parent_of(const Place &place, const int k)
{
  return {place.root, place.level - 1, {{place.position[0] / k, place.position[1] / k, place.position[2] / k}}};
}

Index position_in_parent(const Place &place, const int k)
{
  Index position{};
  for (int axis = 0; axis < 3; ++axis)
    position[axis] = static_cast<int>(place.position[axis] % k);
  return position;
}

Index side_in_parent(const Index &position, const Index &side, const int k)
{
  Index result{};
  for (int axis = 0; axis < 3; ++axis)
    result[axis] = position[axis] == (side[axis] < 0 ? 0 : k - 1) ? side[axis] : 0;
  return result;
}

PartName::PartName(const CoarseTopology &topology,
                   const Place &place,
                   const std::uint64_t patches_per_edge,
                   const Index &side)
{
  // The centre of the part, in half patches, names it.
  const std::uint64_t end = 2 * patches_per_edge;
  std::array<std::uint64_t, 3> centre{};
  Index coarse_side{};
  for (int axis = 0; axis < topology.dim; ++axis)
  {
    centre[axis] = 2 * place.position[axis] + (1 + side[axis]);
    coarse_side[axis] = centre[axis] == 0 ? -1 : static_cast<int>(centre[axis] == end);
  }

  const CoarseTopology::Part &coarse = topology.part(place.root, lexicographic(topology.dim, coarse_side, -1, 1));
  key[0] = static_cast<std::uint64_t>(place.level) << 32U | coarse.id;
  for (int j = 0; j < coarse.frame.n_axes; ++j)
    key[3 - j] = coarse.frame.reversed[j] ? end - centre[coarse.frame.axes[j]] : centre[coarse.frame.axes[j]];
  frame = coarse.frame.restricted_to(side);
  coarse_part = coarse.id;
}

std::vector<bool> corners_of(const PatchLayout &layout, const CellMask &cells)
{
  const bool all_chosen = std::find(cells.begin(), cells.end(), 0) == cells.end();
  std::vector<bool> is_corner(layout.vertices.size(), all_chosen);
  for (std::size_t cell = 0; cell < cells.size() && !all_chosen; ++cell)
    if (cells[cell] != 0)
      for (const Index &corner : layout.corners)
        is_corner[layout.vertex_number(layout.cells[cell] + corner)] = true;
  return is_corner;
}

Window::Window(const CoarseTopology &topology, const PatchLayout &layout, const Place &place)
{
  for (int axis = 0; axis < topology.dim; ++axis)
  {
    const std::uint64_t end = topology.n_cells(axis, layout.k, place.level);
    const std::uint64_t first = std::min(end, place.position[axis] * layout.size);
    cells[axis] = static_cast<int>(std::min<std::uint64_t>(layout.size, end - first));
    starts_root[axis] = first == 0;
    ends_root[axis] = first + cells[axis] == end;
    lies_outside = lies_outside || first == end;
  }
}

Index Window::side_in_root(const Index &side) const
{
  Index result{};
  for (int axis = 0; axis < 3; ++axis)
    result[axis] = (side[axis] < 0 ? starts_root : ends_root)[axis] ? side[axis] : 0;
  return result;
}

std::vector<Index> Window::inner_vertices(const Index &side) const
{
  return vertices_of_side(cells, side, 1);
}

std::vector<Index> Window::all_vertices(const Index &side) const
{
  return vertices_of_side(cells, side, 0);
}

std::vector<Index> Window::all_cells() const
{
  return index_box({}, last_cell(cells));
}

std::vector<Index> Window::cells_along(const unsigned int face) const
{
  Index first{};
  Index last = last_cell(cells);
  first[face / 2] = last[face / 2] = face % 2 == 0 ? 0 : last[face / 2];
  return index_box(first, last);
}
} // namespace adafac::internal
