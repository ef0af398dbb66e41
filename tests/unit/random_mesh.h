#pragma once

#include "assembled_problem.h"

#include <deal.II/distributed/tria.h>

#include <cmath>
#include <memory>

namespace adafac::testing
{
using namespace dealii;

/// Refines at random, so that families mix active and refined cells.
template <int dim>
void refine_at_random(Triangulation<dim> &mesh, const int refinements, const double seed = 0.)
{
  for (int step = 0; step < refinements; ++step)
  {
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->is_locally_owned() &&
          std::sin(seed + 40 * cell->center()[0] + 70 * cell->center()[1] + 20 * cell->center()[dim - 1]) > -0.3)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }
}

template <int dim>
std::unique_ptr<Triangulation<dim>> random_mesh(const int refinements, const double skew, const bool serial = false)
{
  Triangulation<dim> coarse;
  make_twisted_mesh(coarse, 5, skew);
  auto mesh = serial ? std::make_unique<Triangulation<dim>>()
                     : std::make_unique<parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD);
  mesh->copy_triangulation(coarse);
  refine_at_random(*mesh, refinements);
  return mesh;
}
} // namespace adafac::testing
