#pragma once

#include "base/deal_ii_versions.h"

#include <adafac/preconditioner.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/solver_cg.h>

#include <chrono>
#include <iostream>
#include <memory>
#include <string>

namespace benchmark
{
using namespace dealii;

/// 1,000 in a box, and 1 around it.
template <int dim>
struct Inclusion : Function<dim>
{
  static constexpr int resolving_level = 3;

  double value(const Point<dim> &point, const unsigned int /*component*/ = 0) const override
  {
    for (int axis = 0; axis < dim; ++axis)
      if (point[axis] < 0.125 * (axis + 1) || point[axis] > 0.625)
        return 1.;
    return 1e3;
  }
};

/// The unit cube with zero boundary values, refined once more within a ball and twice within a smaller one.
template <int dim>
struct UsersProgram
{
  UsersProgram(const unsigned int degree, const int level, const bool with_levels)
    : mesh(MPI_COMM_WORLD,
           Triangulation<dim>::limit_level_difference_at_vertices,
           with_levels ? parallel::distributed::Triangulation<dim>::construct_multigrid_hierarchy
                       : parallel::distributed::Triangulation<dim>::default_setting)
    , element(degree)
  {
    GridGenerator::hyper_cube(mesh);
    mesh.refine_global(level);
    Point<dim> centre;
    for (int axis = 0; axis < dim; ++axis)
      centre[axis] = 0.6;
    for (const double radius : {0.35, 0.2})
    {
      for (const auto &cell : mesh.active_cell_iterators())
        if (cell->is_locally_owned() && cell->center().distance(centre) < radius)
          cell->set_refine_flag();
      mesh.execute_coarsening_and_refinement();
    }

    dof_handler.reinit(mesh);
    dof_handler.distribute_dofs(element);
    relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
    adafac::internal::reinit_constraints(constraints, dof_handler.locally_owned_dofs(), relevant);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();
  }

  /// Prints a line of JSON with the times of `make`, which returns a pointer to a preconditioner, and of CG.
  template <typename Matrix, typename VectorType, typename Make>
  void measure(const std::string &name, const Matrix &matrix, const VectorType &load, const Make &make) const
  {
    using Clock = std::chrono::steady_clock;
    VectorType solution;
    solution.reinit(load);
    const auto start = Clock::now();
    const auto preconditioner = make();
    const auto ready = Clock::now();
    ReductionControl control(2000, 0., 1e-8);
    SolverCG<VectorType>(control).solve(matrix, solution, load, *preconditioner);
    const auto end = Clock::now();
    const double energy = solution * load;
    std::cout.precision(12);
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << R"({"name": ")" << name << R"(", "dofs": )" << dof_handler.n_dofs() << R"(, "setup": )"
                << std::chrono::duration<double>(ready - start).count() << R"(, "solve": )"
                << std::chrono::duration<double>(end - ready).count() << R"(, "iterations": )" << control.last_step()
                << R"(, "energy": )" << energy << "}" << std::endl;
  }

  std::unique_ptr<adafac::Preconditioner<dim>> make_adafac() const
  {
    auto preconditioner = std::make_unique<adafac::Preconditioner<dim>>();
    preconditioner->initialize(dof_handler, constraints, eps);
    return preconditioner;
  }

  parallel::distributed::Triangulation<dim> mesh;
  const FE_Q<dim> element;
  const Inclusion<dim> eps{};
  DoFHandler<dim> dof_handler;
  IndexSet relevant;
  AffineConstraints<double> constraints;
};

/// Calls run(dimension as a constant, degree, level, repeats) with the command line's numbers.
template <typename Run>
int run_from_command_line(int argc, char **argv, const Run &run)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  if (argc != 5)
  {
    std::cerr << "Usage: " << argv[0] << " DIMENSION DEGREE LEVEL REPEATS\n";
    return 1;
  }
  if (std::stoi(argv[1]) == 2)
    run(std::integral_constant<int, 2>(), std::stoi(argv[2]), std::stoi(argv[3]), std::stoi(argv[4]));
  else
    run(std::integral_constant<int, 3>(), std::stoi(argv[2]), std::stoi(argv[3]), std::stoi(argv[4]));
  return 0;
}
} // namespace benchmark
