#pragma once

#include "discretization/discretization.h"

namespace adafac::internal
{
/// The active cells of this rank's leaves and their vertices, numbered leaf by leaf.
template <int dim>
struct Piece
{
  explicit Piece(const Discretization<dim> &system)
    : system(system)
  {
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
    {
      const CellMask &cells = system.active_cells(leaf);
      const std::vector<bool> &vertices = is_point.emplace_back(corners_of(*system.tree.leaf(leaf).layout, cells));
      first_cell.push_back(first_cell.back() + std::count(cells.begin(), cells.end(), 1));
      first_point.push_back(first_point.back() + std::count(vertices.begin(), vertices.end(), true));
    }
  }

  /// These call action(number in the patch).
  template <typename Action>
  void for_each_cell(const int leaf, const Action &action) const
  {
    const CellMask &cells = system.active_cells(leaf);
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      if (cells[cell] != 0)
        action(cell);
  }

  template <typename Action>
  void for_each_point(const int leaf, const Action &action) const
  {
    for (std::size_t vertex = 0; vertex < is_point[leaf].size(); ++vertex)
      if (is_point[leaf][vertex])
        action(vertex);
  }

  const Discretization<dim> &system;
  std::vector<std::vector<bool>> is_point;

  /// By leaf, and then the totals.
  std::vector<std::int64_t> first_cell{0};
  std::vector<std::int64_t> first_point{0};
};
} // namespace adafac::internal
