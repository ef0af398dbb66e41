#include "results/quantities.h"

#include "base/parallel.h"
#include "discretization/point_in_cell.h"

#include <deal.II/base/quadrature_lib.h>

#include <algorithm>
#include <cmath>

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
           values[layout.vertex_slots[layout.vertex_number(cell + layout.corners[c])]];
  return sum;
}
} // namespace

template <int dim>
std::vector<double> Quantities<dim>::probes() const
{
  const PatchTree &tree = system.tree;
  const std::size_t n_probes = system.problem.probes.size();
  std::vector<double> sums(2 * n_probes);
  for (std::size_t p = 0; p < n_probes; ++p)
    if (const auto point = PointInCell<dim>::find(system, system.problem.probes[p]))
    {
      for (const auto &[slot, weight] : point->weights)
        sums[p] += weight * system.solution[tree.leaf_nodes[point->leaf]][slot];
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
    const std::vector<bool> is_active = corners_of(layout, system.active_cells(leaf));
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      if (system.active_cells(leaf)[c] == 0)
        continue;
      const Index &cell = layout.cells[c];
      for (unsigned int q = 0; q < quadrature.size(); ++q)
      {
        const dealii::Point<dim> at = PatchGeometry<dim>::coordinates(cell) + quadrature.point(q);
        totals[0] += power(interpolate(layout, u, cell, quadrature.point(q)) - exact(geometry.point(at)), 2) *
                     quadrature.weight(q) * dealii::determinant(geometry.tangents(at));
      }
    }
    for (std::size_t v = 0; v < layout.vertices.size(); ++v)
      if (is_active[v])
        totals[1] =
          std::max(totals[1], std::abs(u[layout.vertex_slots[v]] - exact(geometry.vertex(layout.vertices[v]))));
  }
  global_reduce(totals, 1, tree.communicator);
  return {{"l2", std::sqrt(totals[0])}, {"max", std::isnan(totals[0]) ? NAN : totals[1]}};
}

template struct Quantities<2>;
template struct Quantities<3>;
} // namespace adafac::internal
