// The snippets of doc/library.md, word for word, with what they leave out. test_manual.py holds the two together.

#include "own_objects.h"

#include <adafac/damping_scheme.h>
#include <adafac/preconditioner.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/matrix_tools.h>

#include <gtest/gtest.h>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

namespace adafac::testing::manual
{
namespace
{
using namespace dealii;

TEST(Manual, Preconditioner)
{
  constexpr int dim = 2;
  Triangulation<dim> mesh;
  GridGenerator::hyper_cube(mesh);
  mesh.refine_global(5);
  DoFHandler<dim> dof_handler(mesh);
  dof_handler.distribute_dofs(FE_Q<dim>(1));
  AffineConstraints<double> constraints;
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();
  SparsityPattern pattern(dof_handler.n_dofs(), dof_handler.n_dofs(), 9);
  DoFTools::make_sparsity_pattern(dof_handler, pattern);
  pattern.compress();
  SparseMatrix<double> system_matrix(pattern);
  dealii::Vector<double> system_rhs(dof_handler.n_dofs());
  dealii::Vector<double> solution(system_rhs);
  MatrixCreator::create_laplace_matrix<dim, dim>(
    dof_handler, QGauss<dim>(2), system_matrix, Functions::ConstantFunction<dim>(1.), system_rhs, nullptr, constraints);
  ReductionControl control(15, 0., 1e-8);
  SolverCG<dealii::Vector<double>> solver(control);

  adafac::Preconditioner<dim> preconditioner;
  preconditioner.initialize(system_matrix, dof_handler, constraints);
  solver.solve(system_matrix, solution, system_rhs, preconditioner);

  // From the Fourier series.
  EXPECT_NEAR(solution.linfty_norm(), 0.07367, 1e-4);
}

TEST(Manual, ArraysInAndOut)
{
  constexpr int nx = 5;
  constexpr int ny = 3;
  constexpr int nz = 2;
  std::vector<std::int16_t> labels(std::size_t{nx} * ny, 0);
  labels.resize(nz * labels.size(), 1);

  adafac::Parameters parameters;
  parameters.dimension = 3;
  parameters.domain.shape = adafac::DomainParameters::Shape::grid;
  parameters.coefficient.materials = "0: 1; 1: 4";
  parameters.upscaling.directions = "z";
  parameters.output.write_files = false;

  adafac::ProblemObjects<3> objects;
  objects.field = {adafac::CellArray(labels.data(), {nx, ny, nz})};
  adafac::ResultArrays arrays;
  const adafac::Summary summary = adafac::Simulation<3>(objects, parameters).run_and_keep(arrays);

  // Two layers in series.
  EXPECT_NEAR(summary.effective.at("q1")[2][2], 1.6, 1e-6);
  const ResultArrays::Array<float> &u = arrays.on_grid.at("solution_two-point_z");
  ASSERT_EQ(u.shape, (std::vector<std::size_t>{nz, ny, nx}));
  for (std::size_t cell = 0; cell < labels.size(); ++cell)
    EXPECT_NEAR(u.values[cell], labels[cell] == 0 ? 0.6 : 0.1, 1e-3);
}

TEST(Manual, TimeSteps)
{
  Parameters parameters = quiet_parameters(2, 3);
  parameters.output.probes = "0.3, 0.6";
  parameters.output.write_files = false;
  Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  const auto values = constant<2>(1.);
  const auto heater = std::make_shared<FunctionParser<2>>();
  heater->initialize("x,y,t", "200 * t", {}, true);
  constexpr int n_steps = 10;

  simulation.set_initial_values(values);
  simulation.make_grid();
  simulation.setup_system();
  for (int step = 0; step < n_steps; ++step)
  {
    simulation.begin_time_step(0.01, 0.5); // 0.5 is Crank-Nicolson, and 1 backward Euler
    heater->set_time(simulation.get_time());
    simulation.set_source(heater); // only what has changed
    simulation.solve();
    simulation.output_time_step(); // a frame of solution.pvd
  }

  // u = 1 + 100 t^2, and the first step's backward Euler adds 0.01.
  const Summary summary = simulation.evaluate();
  EXPECT_TRUE(summary.converged && summary.fallback.empty());
  EXPECT_NEAR(summary.probes[0], 2.01, 1e-8);
  EXPECT_FALSE(std::filesystem::exists(parameters.output.directory));
}

struct HalfPi : adafac::DampingScheme
{
  void damp_coarser(const Level & /*level*/,
                    const ArrayView<const double> &own,
                    const ArrayView<double> &coarser) const override
  {
    for (std::size_t i = 0; i < coarser.size(); ++i)
      coarser[i] -= 0.5 * own[i];
  }
};
const bool registered = adafac::register_damping_scheme<HalfPi>("half-pi", "Half of adafac-pi.");

TEST(Manual, DampingScheme)
{
  ASSERT_TRUE(registered);
  Parameters parameters = quiet_parameters(2, 5);
  parameters.solver.method = "half-pi";
  parameters.boundary.dirichlet = "all: x + 2 * y";
  Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  EXPECT_NEAR(solve_once(simulation).energy, 5., 1e-8);
}
} // namespace
} // namespace adafac::testing::manual
