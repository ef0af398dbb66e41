// Simulation against a direct solve of deal.II's assembled system.

#include "assembled_problem.h"
#include "guest.h"

#include <adafac/simulation.h>

#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/grid/grid_out.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <sstream>
#include <string>

namespace adafac::testing
{
namespace
{
using namespace dealii;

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

  typename AssembledProblem<dim>::Data data;
  data.reaction = seed % 2 == 0 ? 0. : 3.;
  const AssembledProblem<dim> problem(mesh, FE_Q_iso_Q1<dim>(patch_size), data);
  auto wanted = problem.solve_directly();
  problem.constraints.distribute(wanted);
  std::ostringstream probes;
  probes.precision(17);
  for (const auto &[dof, point] : problem.points)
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
  EXPECT_EQ(summary.fallback, "");
  EXPECT_LT(summary.verified_residual.value_or(1.), 1e-10);
  EXPECT_EQ(summary.unknowns, wanted.size() - problem.constraints.n_constraints());
  double error = 0;
  for (unsigned int i = 0; i < wanted.size(); ++i)
    error = std::max(error, std::abs(summary.probes[i] - wanted(i)));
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

Parameters small_problem()
{
  Parameters parameters;
  parameters.mesh.initial_level = 4;
  parameters.boundary.dirichlet = "all: x*y";
  parameters.output.format = OutputParameters::Format::none;
  parameters.output.directory = "small-problem";
  return parameters;
}

/// Adds `skew` times the gradient turned by a right angle, and a term that is not linear.
struct FaultyForm : WeakForm<2>
{
  FaultyForm(const double skew, const double square)
    : skew(skew)
    , square(square)
  {}

  Tensor<1, 2> gradient_term(const QuadraturePoint<2> &at, const Tensor<1, 2> &gradient) const override
  {
    return gradient + skew * at.point[0] * cross_product_2d(gradient);
  }

  double value_term(const QuadraturePoint<2> &, const double value) const override
  {
    return value + square * value * value;
  }

  double skew;
  double square;
};

TEST(Simulation, RefusesAFormThatIsNotSymmetric)
{
  Simulation<2> simulation(small_problem(), MPI_COMM_WORLD, nullptr);
  simulation.set_weak_form(std::make_shared<FaultyForm>(0.01, 0.));
  simulation.make_grid();
  EXPECT_NE(message_of([&] { simulation.setup_system(); }).find("not symmetric"), std::string::npos);
}

TEST(Simulation, IsNotConvergedIfItFailsItsVerification)
{
  for (const double square : {0., 0.1})
  {
    Simulation<2> simulation(small_problem(), MPI_COMM_WORLD, nullptr);
    simulation.set_weak_form(std::make_shared<FaultyForm>(0., square));
    simulation.make_grid();
    simulation.setup_system();
    EXPECT_EQ(simulation.solve(), Outcome::converged);
    const Summary summary = simulation.evaluate();
    EXPECT_EQ(summary.converged, square == 0.);
    EXPECT_EQ(summary.status, square == 0. ? "converged" : "failed verification");
  }
}

TEST(Simulation, LeavesTheUsersMessagesAlone)
{
  const PendingMessages pending;
  Simulation<2> simulation(small_problem(), MPI_COMM_WORLD, nullptr);
  simulation.make_grid();
  simulation.setup_system();
  EXPECT_EQ(simulation.solve(), Outcome::converged);
  EXPECT_TRUE(pending.are_untouched());
}
} // namespace
} // namespace adafac::testing
