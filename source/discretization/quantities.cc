#include "discretization/quantities.h"

#include "base/parallel.h"

#include <deal.II/base/quadrature_lib.h>

namespace adafac::internal
{
namespace
{
/// A patch vector's value at a point of the unit cell, in one of its cells.
template <int dim>
double
interpolate(const PatchLayout &layout, const double *values, const Index &cell, const dealii::Point<dim> &within_cell)
{
  double sum = 0;
  for (unsigned int c = 0; c < layout.corners.size(); ++c)
    sum += dealii::GeometryInfo<dim>::d_linear_shape_function(within_cell, c) *
           values[layout.vertex_slots[lexicographic(dim, cell + layout.corners[c], 0, layout.size)]];
  return sum;
}

/// The leaf of this rank that holds a position, with the position in its cell coordinates.
template <int dim>
std::optional<std::pair<int, dealii::Point<dim>>>
find_leaf(const PatchTree &tree, const int n, const typename Domain<dim>::Position &position)
{
  const PatchTree::Node &node = tree.nodes[n];
  dealii::Point<dim> at;
  for (int axis = 0; axis < dim; ++axis)
  {
    at[axis] = position.reference[axis] * static_cast<double>(tree.patches_per_edge(node.place.level)) -
               static_cast<double>(node.place.position[axis]);
    if (node.place.root != position.root || at[axis] < -1e-12 || at[axis] > 1. + 1e-12)
      return std::nullopt;
  }
  if (node.is_leaf())
    return std::pair(n, at * node.layout->size);
  for (const int child : node.children)
    if (const auto found = find_leaf<dim>(tree, child, position))
      return found;
  return std::nullopt;
}
} // namespace

template <int dim>
std::vector<double> Quantities<dim>::probes() const
{
  const PatchTree &tree = system.tree;
  const std::size_t n_probes = system.problem.probes.size();
  std::vector<double> sums(2 * n_probes);
  for (std::size_t p = 0; p < n_probes; ++p)
    for (int root = 0; root < tree.level_start[1]; ++root)
      if (const auto found = find_leaf<dim>(tree, root, system.problem.probes[p]))
      {
        auto [n, at] = *found;
        Index cell{};
        for (int axis = 0; axis < dim; ++axis)
        {
          cell[axis] = std::clamp(static_cast<int>(at[axis]), 0, tree.patch_size - 1);
          at[axis] -= cell[axis];
        }
        sums[p] = interpolate(*tree.nodes[n].layout, system.solution[n], cell, at);
        sums[n_probes + p] = 1.;
      }
  global_sum(sums, tree.communicator);
  for (std::size_t p = 0; p < n_probes; ++p)
    sums[p] /= sums[n_probes + p];
  sums.resize(n_probes);
  return sums;
}

template <int dim>
double Quantities<dim>::energy() const
{
  double sum = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
    sum += system.energy(leaf);
  return global_sum(sum, system.tree.communicator);
}

template <int dim>
std::map<std::string, double> Quantities<dim>::errors() const
{
  if (!system.problem.exact_solution)
    return {};
  const Expression &exact = *system.problem.exact_solution;
  const PatchTree &tree = system.tree;
  const dealii::QGauss<dim> quadrature(3);
  std::vector<double> totals(2);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const PatchLayout &layout = *tree.leaf(leaf).layout;
    const PatchGeometry<dim> geometry = system.forest.geometry(leaf);
    const double *u = system.solution[tree.leaf_nodes[leaf]];
    for (const Index &cell : layout.cells)
      for (unsigned int q = 0; q < quadrature.size(); ++q)
      {
        const dealii::Point<dim> at = PatchGeometry<dim>::coordinates(cell) + quadrature.point(q);
        totals[0] += power(interpolate(layout, u, cell, quadrature.point(q)) - exact(geometry.point(at)), 2) *
                     quadrature.weight(q) * dealii::determinant(geometry.tangents(at));
      }
    for (std::size_t v = 0; v < layout.vertices.size(); ++v)
      totals[1] = std::max(totals[1], std::abs(u[layout.vertex_slots[v]] - exact(geometry.vertex(layout.vertices[v]))));
  }
  global_reduce(totals, 1, tree.communicator);
  return {{"l2", std::sqrt(totals[0])}, {"max", std::isnan(totals[0]) ? NAN : totals[1]}};
}

template struct Quantities<2>;
template struct Quantities<3>;
} // namespace adafac::internal
