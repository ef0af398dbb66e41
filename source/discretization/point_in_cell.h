#pragma once

#include "discretization/discretization.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// A point by its leaf, and the slots and values of the basis functions there.
template <int dim>
struct PointInCell
{
  using Position = typename Domain<dim>::Position;

  /// If an active cell of this rank holds one of the positions of a point.
  static std::optional<PointInCell> find(const Discretization<dim> &system, const std::vector<Position> &positions)
  {
    for (const Position &position : positions)
      for (int root = 0; root < system.tree.level_start[1]; ++root)
        if (system.tree.nodes[root].place.root == position.root)
          if (std::optional<PointInCell> found = find_below(system, root, position))
            return found;
    return std::nullopt;
  }

  int leaf;
  std::vector<std::pair<int, double>> weights;

private:
  static std::optional<PointInCell> find_below(const Discretization<dim> &system, const int n, const Position &position)
  {
    constexpr double round_off = 1e-9;
    const PatchTree &tree = system.tree;
    const PatchTree::Node &node = tree.nodes[n];
    const PatchLayout &layout = *node.layout;
    dealii::Point<dim> at;
    Index first{};
    Index last{};
    for (int axis = 0; axis < dim; ++axis)
    {
      const double n_cells =
        static_cast<double>(tree.topology->box.cells[axis]) * std::pow(tree.k, node.place.level - tree.base_level());
      at[axis] = position.reference[axis] * n_cells - static_cast<double>(node.place.position[axis] * layout.size);
      if (at[axis] < -round_off || at[axis] > layout.size + round_off)
        return std::nullopt;
      first[axis] = std::clamp(static_cast<int>(at[axis] - round_off), 0, layout.size - 1);
      last[axis] = std::min(layout.size - 1, static_cast<int>(at[axis] + round_off));
    }

    for (const int child : node.children)
      if (std::optional<PointInCell> found = find_below(system, child, position))
        return found;
    if (node.is_leaf())
      for (const Index &cell : index_box(first, last))
        if (system.active_cells(node.leaf)[layout.cell_number(cell)] != 0)
        {
          PointInCell found{node.leaf, {}};
          const dealii::Point<dim> within(at - PatchGeometry<dim>::coordinates(cell));
          for (unsigned int c = 0; c < layout.corners.size(); ++c)
            found.weights.emplace_back(layout.vertex_slot(cell + layout.corners[c]),
                                       dealii::GeometryInfo<dim>::d_linear_shape_function(within, c));
          return found;
        }
    return std::nullopt;
  }
};
} // namespace adafac::internal
