#pragma once

#include "kernels/index.h"
#include "preconditioner/user_dofs.h"

#include <functional>
#include <map>
#include <utility>
#include <vector>

namespace adafac::internal
{
/**
 * The support points of a component on this rank's cells, and ever coarser choices of them. Each step halves an even
 * degree, or else merges all complete families of cells at once, whatever their level.
 *
 * A *point* is a DoF by its local index, or one of the `ghosts` after those.
 */
template <int dim>
class CellLattices
{
public:
  using Point = unsigned int;
  using Weights = std::vector<std::pair<Point, double>>;

  CellLattices(const UserDofs<dim> &dofs, UserComponent<dim> &component);

  Point point_of(const GlobalDof dof) const
  {
    const unsigned int local = dofs.local(dof);
    return local != dofs.not_owned ? local : ghosts.at(dof);
  }

  /// Takes one step, and returns which points the new cells have. Those `is_free` that they lack get parents.
  std::vector<bool> coarsen(const std::function<bool(Point)> &is_free);

  /// Calls action(point, weight) for the `is_free` points that this one is, or is interpolated from.
  template <typename Test, typename Action>
  void expand(
    const Point point, const Test &is_free, const Action &action, const double weight = 1, const int depth = 0) const
  {
    // Any interpolation makes a valid cycle, so a chain of hanging nodes may be cut short.
    constexpr int deepest = 12;
    if (is_free(point))
      action(point, weight);
    else
      for (std::size_t i = rules[point].first; i < rules[point].second && depth < deepest; ++i)
        expand(parents[i].first, is_free, action, weight * parents[i].second, depth + 1);
  }

  std::size_t n_points() const { return rules.size(); }

  std::map<GlobalDof, Point> ghosts;

private:
  using Cell = typename dealii::DoFHandler<dim>::cell_iterator;

  void add_cell(const Cell &cell, UserComponent<dim> &component);
  Point add_point(GlobalDof dof);

  /// Appends every other point of a lattice of `2 size` intervals to `coarser`.
  void halve(const Point *lattice, int size, const std::function<bool(Point)> &is_free, std::vector<Point> &coarser);

  const UserDofs<dim> &dofs;
  int degree;

  /// Depth first, each with (degree + 1)^dim points in lexicographic order.
  std::vector<Cell> cells;
  std::vector<Point> lattices;

  /// By point, its range of `parents`: from its constraint, or from the step that took it out.
  std::vector<std::pair<std::size_t, std::size_t>> rules;
  Weights parents;
};
} // namespace adafac::internal
