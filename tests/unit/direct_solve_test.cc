// The two public entry points against a direct solve of deal.II's assembled system.

#include "assembled_problem.h"

#include <adafac/preconditioner.h>
#include <adafac/simulation.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/grid/grid_out.h>
#include <deal.II/lac/solver_cg.h>

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

namespace adafac::testing
{
namespace
{
using namespace dealii;

template <int dim>
struct Inclusion : Coefficient<dim>
{
  static double at(const Point<dim> &point)
  {
    return (point[0] + 0.6 * point[1] > 0.713 ? 300. : 1.) * (2 + std::sin(9 * point[dim - 1]));
  }
  double value(const Sample<dim> &sample) const override { return at(sample.point); }
};

/// Solves on a twisted mesh with a refined ball around a random point, and compares at every vertex.
template <int dim>
void compare_simulation(const unsigned int seed,
                        const double skew,
                        const int patch_size,
                        const std::function<void(Parameters &)> &adjust = {})
{
  Triangulation<dim> mesh(Triangulation<dim>::limit_level_difference_at_vertices);
  make_twisted_mesh(mesh, seed, skew);

  const std::string directory =
    "direct-solve-" + std::to_string(Utilities::MPI::max(static_cast<int>(getpid()), MPI_COMM_WORLD));
  Parameters parameters;
  parameters.dimension = dim;
  parameters.domain.shape = DomainParameters::Shape::file;
  parameters.domain.file = directory + "/mesh.msh";
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
  {
    std::filesystem::create_directory(directory);
    std::ofstream file(parameters.domain.file);
    file.precision(17);
    GridOut writer;
    writer.set_flags(GridOutFlags::Msh(true));
    writer.write_msh(mesh, file);
  }
  MPI_Barrier(MPI_COMM_WORLD);

  const int steps = 5 - dim;
  const double edge = 0.2 + 0.1 * (seed % 4);
  parameters.mesh = {std::ilogb(patch_size), std::ilogb(patch_size) + steps, patch_size, 2,
                     "x + y + z < " + std::to_string(edge + 0.013)};
  for (int step = 0; step < steps; ++step)
  {
    for (const auto &cell : mesh.active_cell_iterators())
      for (const unsigned int v : cell->vertex_indices())
        if (cell->vertex(v)[0] + cell->vertex(v)[1] + (dim - 2) * cell->vertex(v)[dim - 1] < edge + 0.013)
          cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }

  const AssembledProblem<dim> problem(mesh, FE_Q_iso_Q1<dim>(patch_size), Inclusion<dim>::at, seed % 2 == 0 ? 0. : 3.);
  auto wanted = problem.solve_directly();
  problem.constraints.distribute(wanted);
  std::vector<Point<dim>> points(wanted.size());
  DoFTools::map_dofs_to_support_points(MappingQ<dim>(1), problem.dof_handler, points);
  std::ostringstream probes;
  probes.precision(17);
  for (const Point<dim> &point : points)
    for (int axis = 0; axis < dim; ++axis)
      probes << point[axis] << (axis + 1 < dim ? ',' : ';');

  parameters.coefficient.model = "expression";
  parameters.coefficient.expression =
    std::string("if(x + 0.6*y > 0.713, 300, 1) * (2 + sin(9*") + (dim == 2 ? "y))" : "z))");
  parameters.reaction = seed % 2 == 0 ? "0" : "3";
  parameters.source = "1 + x";
  parameters.boundary.dirichlet = "1: y";
  parameters.solver.tolerance = 1e-12;
  parameters.solver.fallback = false;
  parameters.output.directory = directory;
  parameters.output.probes = probes.str();
  if (adjust)
    adjust(parameters);

  const Summary summary = Simulation<dim>(parameters, MPI_COMM_WORLD, nullptr).run();
  EXPECT_TRUE(summary.converged);
  EXPECT_LT(summary.verified_residual.value_or(1.), 1e-10);
  EXPECT_EQ(summary.unknowns, wanted.size() - problem.constraints.n_constraints());
  double error = 0;
  for (unsigned int i = 0; i < wanted.size(); ++i)
    error += std::abs(summary.probes[i] - wanted(i)) / wanted.size();
  EXPECT_LT(error, 1e-9) << "seed " << seed;

  MPI_Barrier(MPI_COMM_WORLD);
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::filesystem::remove_all(directory);
}

TEST(Simulation, EqualsADirectSolveOnBoxes)
{
  compare_simulation<2>(0, 0., 4);
  compare_simulation<2>(1, 0., 2);
  compare_simulation<3>(2, 0., 2);
}

TEST(Simulation, EqualsADirectSolveOnTwistedMeshes)
{
  for (const unsigned int seed : {3, 4})
  {
    compare_simulation<2>(seed, 0.1, 4);
    compare_simulation<3>(seed, 0.08, seed == 3 ? 2 : 4);
  }
}

TEST(Simulation, EqualsADirectSolveWithEveryKindOfSolver)
{
  compare_simulation<2>(4, 0., 4, [](Parameters &p) { p.solver.kernel = SolverParameters::Kernel::fe_evaluation; });
  compare_simulation<2>(5, 0.1, 4, [](Parameters &p) { p.solver.formulation = SolverParameters::Formulation::htmg; });
  compare_simulation<2>(6, 0.1, 4, [](Parameters &p) { p.solver.method = "cg-amg"; });
  compare_simulation<2>(8, 0.1, 4, [](Parameters &p) { p.solver.method = "cg-gmg"; });
  compare_simulation<2>(7, 0., 4, [](Parameters &p) {
    p.solver.coarsest_level = 2;
    p.solver.coarse_solver = SolverParameters::CoarseSolver::amg;
  });
}

TEST(Simulation, RefusesStepsOutOfOrder)
{
  Simulation<2> simulation({}, MPI_COMM_WORLD, nullptr);
  EXPECT_THROW(simulation.solve(), Error);
  EXPECT_THROW(Simulation<3>({}, MPI_COMM_WORLD, nullptr), Error);
}

/// Refines at random, so that families mix active and refined cells, and returns the iterations of deal.II's CG.
template <int dim>
unsigned int precondition(const FiniteElement<dim> &element,
                          const int refinements,
                          const double skew,
                          const std::string &method = "additive")
{
  parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  {
    Triangulation<dim> coarse;
    make_twisted_mesh(coarse, 5, skew);
    mesh.copy_triangulation(coarse);
  }
  for (int step = 0; step < refinements; ++step)
  {
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->is_locally_owned() &&
          std::sin(40 * cell->center()[0] + 70 * cell->center()[1] + 20 * cell->center()[dim - 1]) > -0.3)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }

  const AssembledProblem<dim> problem(mesh, element, Inclusion<dim>::at, 2.);
  typename Preconditioner<dim>::AdditionalData data;
  data.reaction = 2.;
  data.cycle.method = method;
  const Preconditioner<dim> preconditioner(problem.dof_handler, problem.constraints, Inclusion<dim>(), data);

  using Vector = typename Preconditioner<dim>::Vector;
  Vector solution;
  solution.reinit(problem.load);
  problem.constraints.distribute(solution); // as the last time step would leave it
  ReductionControl control(200, 0., 1e-11);
  if (method == "adafac-jac")
    SolverFlexibleCG<Vector>(control).solve(problem.matrix, solution, problem.load, preconditioner);
  else
    SolverCG<Vector>(control).solve(problem.matrix, solution, problem.load, preconditioner);
  solution -= problem.solve_directly();
  EXPECT_LT(solution.linfty_norm(), 1e-8) << element.get_name();
  return control.last_step();
}

TEST(Preconditioner, TakesPlainQ1)
{
  EXPECT_LT(precondition<2>(FE_Q<2>(1), 5, 0.), 50U);
  EXPECT_LT(precondition<2>(FE_Q<2>(1), 4, 0.1, "multiplicative"), 25U);
  EXPECT_LT(precondition<2>(FE_Q<2>(1), 4, 0.1, "adafac-jac"), 50U);
  EXPECT_LT(precondition<2>(FE_Q<2>(1), 0, 0.1), 3U);
  EXPECT_LT(precondition<3>(FE_Q<3>(1), 2, 0.08), 50U);
}

TEST(Preconditioner, TakesIsoQ1)
{
  EXPECT_LT(precondition<2>(FE_Q_iso_Q1<2>(4), 2, 0.1), 50U);
  EXPECT_LT(precondition<3>(FE_Q_iso_Q1<3>(2), 1, 0.), 50U);
}

TEST(Preconditioner, RefusesOtherElements)
{
  EXPECT_THROW(precondition<2>(FE_Q<2>(2), 0, 0.), Error);
}
} // namespace
} // namespace adafac::testing
