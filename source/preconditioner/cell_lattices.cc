#include "preconditioner/cell_lattices.h"

#include <deal.II/dofs/dof_accessor.h>

#include <algorithm>

namespace adafac::internal
{
template <int dim>
CellLattices<dim>::CellLattices(const UserDofs<dim> &dofs, UserComponent<dim> &component)
  : dofs(dofs)
  , degree(component.degree)
  , rules(dofs.n_owned)
{
  for (const Cell &root : dofs.dof_handler.cell_iterators_on_level(0))
    add_cell(root, component);
}

template <int dim>
typename CellLattices<dim>::Point CellLattices<dim>::add_point(const GlobalDof dof)
{
  if (dofs.local(dof) == dofs.not_owned && ghosts.try_emplace(dof, rules.size()).second)
    rules.emplace_back();
  return point_of(dof);
}

template <int dim>
void CellLattices<dim>::add_cell(const Cell &cell, UserComponent<dim> &component)
{
  for (unsigned int child = 0; child < cell->n_children(); ++child)
    add_cell(cell->child(child), component);
  if (!cell->is_active() || !cell->is_locally_owned())
    return;
  cells.push_back(cell);
  for (const GlobalDof dof : component.dofs_of(cell))
  {
    const Point point = lattices.emplace_back(add_point(dof));
    if (const auto *line = dofs.line_of(dof); line != nullptr && rules[point].second == 0)
    {
      for (const auto &[master, weight] : *line)
        parents.emplace_back(add_point(master), weight);
      rules[point] = {parents.size() - line->size(), parents.size()};
    }
  }
}

template <int dim>
void CellLattices<dim>::halve(const Point *lattice,
                              const int size,
                              const std::function<bool(Point)> &is_free,
                              std::vector<Point> &coarser)
{
  const int row = 2 * size + 1;
  for (int v = 0; v < power(row, dim); ++v)
  {
    const unsigned int odd_axes = v % row % 2 + v / row % row % 2 * 2 + v / row / row % 2 * 4;
    if (odd_axes == 0)
      coarser.push_back(lattice[v]);
    if (odd_axes == 0 || !is_free(lattice[v]))
      continue;
    const std::size_t first = parents.size();
    for (unsigned int upper = 0; upper <= odd_axes; ++upper)
      if ((upper & ~odd_axes) == 0)
      {
        int parent = v;
        double weight = 1;
        for (int axis = 0; axis < dim; ++axis)
          if ((odd_axes >> axis & 1U) != 0)
          {
            parent += ((upper >> axis & 1U) != 0 ? 1 : -1) * power(row, axis);
            weight /= 2;
          }
        parents.emplace_back(lattice[parent], weight);
      }
    rules[lattice[v]] = {first, parents.size()};
  }
}

template <int dim>
std::vector<bool> CellLattices<dim>::coarsen(const std::function<bool(Point)> &is_free)
{
  constexpr std::size_t n_children = 1U << dim;
  const std::vector<Index> points = index_range(dim, 0, degree);
  const std::vector<Index> children = index_range(dim, 0, 1);
  const auto starts_family = [&](const std::size_t c) {
    return c + n_children <= cells.size() && cells[c]->level() > 0 &&
           std::all_of(&cells[c], &cells[c] + n_children, [&](const Cell &cell) {
             return cell->level() == cells[c]->level() && cell->parent_index() == cells[c]->parent_index();
           });
  };

  std::vector<Cell> next_cells;
  std::vector<Point> next_lattices;
  std::vector<Point> merged;
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    const Point *lattice = &lattices[c * points.size()];
    next_cells.push_back(cells[c]);
    if (degree % 2 == 0)
      halve(lattice, degree / 2, is_free, next_lattices);
    else if (!starts_family(c))
      next_lattices.insert(next_lattices.end(), lattice, lattice + points.size());
    else
    {
      // Where a face once hung, its two sides have different points, and the free ones count.
      merged.assign(power(2 * degree + 1, dim), dofs.not_owned);
      for (const Index &child : children)
        for (const Index &point : points)
        {
          Point &place = merged[lexicographic(dim, degree * child + point, 0, 2 * degree)];
          place = place == dofs.not_owned || is_free(*lattice) ? *lattice : place;
          ++lattice;
        }
      halve(merged.data(), degree, is_free, next_lattices);
      next_cells.back() = cells[c]->parent();
      c += n_children - 1;
    }
  }
  degree /= degree % 2 == 0 ? 2 : 1;
  cells = std::move(next_cells);
  lattices = std::move(next_lattices);

  std::vector<bool> remains(n_points());
  for (const Point point : lattices)
    remains[point] = true;
  return remains;
}

template class CellLattices<2>;
template class CellLattices<3>;
} // namespace adafac::internal
