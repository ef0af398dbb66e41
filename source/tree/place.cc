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

std::vector<bool> corners_of(const PatchLayout &layout, const CellMask &cells)
{
  const bool all_chosen = std::find(cells.begin(), cells.end(), 0) == cells.end();
  std::vector<bool> is_corner(layout.vertices.size(), all_chosen);
  for (std::size_t cell = 0; cell < cells.size() && !all_chosen; ++cell)
    if (cells[cell] != 0)
      for (const Index &corner : layout.corners)
        is_corner[lexicographic(layout.dim, layout.cells[cell] + corner, 0, layout.size)] = true;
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
