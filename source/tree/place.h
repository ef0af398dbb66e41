#pragma once

#include "tree/coarse_topology.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace adafac::internal
{
/// Where a patch lies: in which root, on which level, and at which position among that level's patches.
struct Place
{
  unsigned int root = 0;
  int level = 0;
  std::array<std::uint64_t, 3> position{};
};

/// One of the k^d patches that refine a patch, by its position among them.
Place child_of(const Place &place, const Index &position, int k);
Place parent_of(const Place &place, int k);

/// The position of a patch among its siblings.
Index position_in_parent(const Place &place, int k);

/// The side of the smallest part of its parent that holds a side of a patch.
Index side_in_parent(const Index &position, const Index &side, int k);

/// What all patches around a corner, edge or face call it, across roots of any orientation.
struct PartName
{
  /// The level has `patches_per_edge` patches along an edge of a root.
  PartName(const CoarseTopology &topology, const Place &place, std::uint64_t patches_per_edge, const Index &side);

  std::array<std::uint64_t, 4> key{};
  Frame frame;

  /// The part of the root that holds it.
  unsigned int coarse_part;
};

/// For the cells of a patch in lexicographic order, whether each is chosen.
using CellMask = std::vector<unsigned char>;

/// For the vertices of a patch in lexicographic order, whether each belongs to a chosen cell.
std::vector<bool> corners_of(const PatchLayout &layout, const CellMask &cells);

/// The cells of a patch that are no padding. Its corners, edges and faces are named by a *side*, which is -1, 0 or 1
/// along each axis. The root counts as ending where the padding starts.
struct Window
{
  Window() = default;
  Window(const CoarseTopology &topology, const PatchLayout &layout, const Place &place);

  /// The side of the smallest corner, edge or face of the root that holds a side of the window.
  Index side_in_root(const Index &side) const;

  /// Whether a face, in deal.II's numbering, lies on that face of the root.
  bool reaches(const unsigned int face) const { return (face % 2 == 0 ? starts_root : ends_root)[face / 2]; }

  /// The vertices of a side, without its rim or with it.
  std::vector<Index> inner_vertices(const Index &side) const;
  std::vector<Index> all_vertices(const Index &side) const;

  std::vector<Index> all_cells() const;

  /// The cells that touch a face, in deal.II's numbering of faces.
  std::vector<Index> cells_along(unsigned int face) const;

  /// The vertex that stands for a point of the next coarser level: the one at its place, or else the window's last.
  Index vertex_over(const Index &coarse_point, const int k) const
  {
    Index vertex = k * coarse_point;
    for (int axis = 0; axis < 3; ++axis)
      vertex[axis] = std::min(vertex[axis], cells[axis]);
    return vertex;
  }

  /// Along each axis, from the patch's first cell.
  Index cells{};

  std::array<bool, 3> starts_root{};
  std::array<bool, 3> ends_root{};

  /// Whether the patch is all padding.
  bool lies_outside = false;
};
} // namespace adafac::internal
