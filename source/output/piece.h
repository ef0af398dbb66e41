#pragma once

#include "output/vtk_array.h"
#include "tree/place.h"

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// A DataArray: the element that holds it, its name and type, and how a patch adds to it, on any thread.
struct ArrayDescription
{
  std::string parent;
  std::string name;
  std::string type;
  int n_components;
  std::function<void(int patch, VtkArray &)> add_patch;

  /// The tuples for each point or cell.
  int n_tuples = 1;
};

/// What one rank shows: some cells of its patches and their vertices, numbered patch by patch.
class Piece
{
public:
  /// The vertex opposite the first one of a cell.
  using FarCorner = std::function<Index(int patch, const Index &cell)>;

  /// Without `far_corner`, each cell is one of the layout's.
  Piece(const PatchLayout &layout, std::vector<const CellMask *> cells, FarCorner far_corner = {});

  int n_patches() const { return static_cast<int>(masks.size()); }

  /// These call action(number in the patch).
  template <typename Action>
  void for_each_cell(const int patch, const Action &action) const
  {
    for (const int cell : numbers_in(*masks[patch]))
      action(cell);
  }

  template <typename Action>
  void for_each_point(const int patch, const Action &action) const
  {
    for (const int vertex : numbers_in(is_point[patch].empty() ? all_points : is_point[patch]))
      action(vertex);
  }

  /// The arrays of the element Cells, from the connectivity on: in the narrowest type, or in a given one.
  std::vector<ArrayDescription> describe_cells() const;
  template <typename Number>
  std::vector<ArrayDescription> describe_cells_as(const std::string &type) const;

  const std::vector<std::int64_t> &first_item_of(const ArrayDescription &array) const
  {
    return array.parent == "Points" || array.parent == "PointData" ? first_point : first_cell;
  }

  const PatchLayout &layout;

  /// By patch, and then the totals.
  std::vector<std::int64_t> first_cell{0};
  std::vector<std::int64_t> first_point{0};

private:
  /// Of the entries that are not zero. A branch on each would be mispredicted all over a scan.
  static std::vector<int> numbers_in(const CellMask &mask);

  CellMask corners_of(int patch) const;

  /// Calls action(number of the vertex) for the corners of each cell, in VTK's order.
  template <typename Action>
  void for_each_corner(int patch, const Action &action) const;

  const std::vector<const CellMask *> masks;
  const FarCorner far_corner;

  /// By patch; empty if all its vertices are points.
  std::vector<CellMask> is_point;
  const CellMask all_points;
};
} // namespace adafac::internal
