#include "results/results.h"

#include "base/parallel.h"
#include "discretization/point_in_cell.h"

#include <deal.II/base/quadrature_lib.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

namespace adafac::internal
{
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
      const auto slots = corner_slots<dim>(layout, cell);
      for (unsigned int q = 0; q < quadrature.size(); ++q)
      {
        const dealii::Point<dim> at = PatchGeometry<dim>::coordinates(cell) + quadrature.point(q);
        double error = -exact(geometry.point(at));
        for (unsigned int i = 0; i < slots.size(); ++i)
          error += dealii::GeometryInfo<dim>::d_linear_shape_function(quadrature.point(q), i) * u[slots[i]];
        totals[0] += error * error * quadrature.weight(q) * geometry.weight(geometry.point(at)) *
                     dealii::determinant(geometry.tangents(at));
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
