// Time steps and changes between solves, against closed forms.

#include "guest.h"
#include "own_objects.h"

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iterator>
#include <memory>
#include <string>

namespace adafac::testing
{
namespace
{
template <int dim>
struct RisingCapacity : Coefficient<dim>
{
  double value(const Sample<dim> &sample) const override { return at(sample.point); }
  static double at(const Point<dim> &point) { return point[1] < 0.5 ? 1. : 4.; }
};

/// u = (1 + x + 2 y) (1 + t) lies in Q1 and is linear in t, so every scheme must find it on every mesh. All data
/// change.
template <int dim>
void follow_linear_solution(Parameters parameters, const double theta, const bool is_skewed = false)
{
  SCOPED_TRACE(::testing::Message() << dim << "D, " << parameters.solver.method << ", theta " << theta);
  double t = 0;
  const bool is_revolved = parameters.domain.coordinates == DomainParameters::Coordinates::axisymmetric;
  const auto shape = [&](const Point<dim> &point) { return 1 + (is_revolved ? 0 : point[0]) + 2 * point[1]; };
  const auto exact = function_of<dim>([&](const Point<dim> &point) { return shape(point) * (1 + t); });
  const auto neumann = [&] { return constant<dim>(2 * (1 + t)); };
  const auto transfer = [&] { return constant<dim>(3 + t); };
  const auto robin =
    function_of<dim>([&](const Point<dim> &point) { return (3 + t) * exact->value(point) - 2 * (1 + t); });

  Triangulation<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0., 1., true);
  GridTools::transform(
    [](Point<dim> point) {
      point[0] += point[0] == 0.5 ? 0.2 * (point[1] - 0.5) : 0.;
      return point;
    },
    mesh);
  ProblemObjects<dim> objects;
  objects.coarse_mesh = is_skewed ? &mesh : nullptr;
  objects.capacity = std::make_shared<RisingCapacity<dim>>();
  objects.dirichlet = {{1, exact}};
  if (!is_revolved)
    objects.dirichlet[0] = exact;
  objects.robin[2] = {transfer(), robin};
  objects.neumann[3] = neumann();
  Simulation<dim> simulation(objects, parameters, MPI_COMM_WORLD, nullptr);
  simulation.set_initial_values(function_of<dim>(shape));
  simulation.make_grid();
  simulation.setup_system();
  for (const double size : {0.1, 0.1, 0.1, 0.03})
  {
    t += size;
    simulation.set_dirichlet(1, exact);
    simulation.begin_time_step(size, theta);
    if (!is_revolved)
      simulation.set_dirichlet(0, exact);
    simulation.set_robin(2, transfer(), robin);
    simulation.set_neumann(3, neumann());
    simulation.set_reaction(constant<dim>(t));
    simulation.set_source(function_of<dim>(
      [&](const Point<dim> &point) { return shape(point) * (RisingCapacity<dim>::at(point) + t * (1 + t)); }));
    ASSERT_EQ(simulation.solve(), Outcome::converged);
    if (simulation.refine_grid())
    {
      simulation.setup_system();
      ASSERT_EQ(simulation.solve(), Outcome::converged);
    }
  }
  const Summary summary = simulation.evaluate();
  EXPECT_TRUE(summary.converged) << summary.status;
  EXPECT_DOUBLE_EQ(summary.time.value_or(0.), t);
  EXPECT_EQ(summary.meshes.size() > 1, !parameters.mesh.refine_where.empty());
  EXPECT_LT(largest_error(simulation.get_solution(), *exact), 1e-8);
}

TEST(TimeSteps, FindALinearSolutionWhileAllDataChange)
{
  Parameters parameters = quiet_parameters(2, 4);
  follow_linear_solution<2>(parameters, 1.);
  follow_linear_solution<2>(parameters, 0.5, true);
  follow_linear_solution<3>(quiet_parameters(3, 3), 0.5);
  parameters.solver.method = "cg-amg";
  follow_linear_solution<2>(parameters, 0.5);
  parameters.solver.method = "adafac-jac";
  parameters.solver.kernel = SolverParameters::Kernel::fe_evaluation;
  follow_linear_solution<2>(parameters, 0.7);

  parameters = quiet_parameters(2, 3);
  parameters.domain.coordinates = DomainParameters::Coordinates::axisymmetric;
  parameters.adaptivity.strategy = AdaptivityParameters::Strategy::residual;
  parameters.mesh.maximum_level = 6;
  parameters.mesh.patch_size = 4;
  parameters.mesh.refine_where = "x + y < 0.6";
  follow_linear_solution<2>(parameters, 0.5);
}

/// A Gaussian spreads, and the mesh follows it. Returns the relative error at its centre.
double error_of_spreading(Parameters parameters)
{
  constexpr double age = 2e-4;
  parameters.adaptivity.strategy = AdaptivityParameters::Strategy::residual;
  parameters.adaptivity.coarsen_fraction = 0.02;
  parameters.adaptivity.maximum_unknowns = 8000;
  parameters.solver.tolerance = 1e-8;
  parameters.output.probes = "0.4, 0.5";
  Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  simulation.set_initial_values(function_of<2>([](const Point<2> &point) {
    return std::exp(-point.distance_square({0.4, 0.5}) / (4 * age));
  }));
  simulation.make_grid();
  simulation.setup_system();
  for (int step = 0; step < 20; ++step)
  {
    simulation.begin_time_step(0.1 * (age + simulation.get_time()), 0.5);
    EXPECT_EQ(simulation.solve(), Outcome::converged);
    for (int turn = 0; turn < (step == 0 ? 8 : 1) && simulation.refine_grid(); ++turn)
    {
      simulation.setup_system();
      EXPECT_EQ(simulation.solve(), Outcome::converged);
    }
  }
  const Summary summary = simulation.evaluate();
  EXPECT_TRUE(summary.converged) << summary.status;
  const auto shrinks = [](const Summary::Mesh &before, const Summary::Mesh &after) {
    return after.unknowns < before.unknowns;
  };
  EXPECT_NE(std::adjacent_find(summary.meshes.begin(), summary.meshes.end(), shrinks), summary.meshes.end());
  return std::abs(summary.probes[0] * (age + simulation.get_time()) / age - 1);
}

TEST(TimeSteps, KeepTheSolutionThroughRefinementAndCoarsening)
{
  Parameters parameters = quiet_parameters(2, 5);
  parameters.mesh.maximum_level = 9;
  parameters.mesh.patch_size = 4;
  EXPECT_LT(error_of_spreading(parameters), 0.01);

  // With empty patches, and an isolated corner that only its capacity holds.
  parameters = quiet_parameters(2, 3);
  parameters.mesh.subdivision_factor = 3;
  parameters.mesh.maximum_level = 6;
  parameters.mesh.patch_size = 3;
  parameters.coefficient.model = "expression";
  parameters.coefficient.expression = "if(x > 7/9 & x < 8/9, 0, 1)";
  EXPECT_LT(error_of_spreading(parameters), 0.01);
}

TEST(TimeSteps, CoolARadiatingBodyFromItsSteadyState)
{
  // At a high eps the body has one temperature, with du/dt = f - u^4.
  Parameters parameters = quiet_parameters(2, 3);
  parameters.solver.tolerance = 1e-12;
  parameters.coefficient.model = "expression";
  parameters.coefficient.expression = "1e4";
  parameters.source = "1";
  parameters.boundary.neumann = "xmax: -u^4";
  parameters.output.probes = "0.5, 0.5";
  parameters.output.format = OutputParameters::Format::vtu;
  Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  solve_once(simulation);
  simulation.set_source(constant<2>(0.));
  for (int step = 0; step < 32; ++step)
  {
    simulation.begin_time_step(1. / 32, 0.5);
    EXPECT_EQ(simulation.solve(), Outcome::converged);
    if (step % 16 == 15)
      simulation.output_time_step();
  }
  const Summary summary = simulation.output_results();
  EXPECT_TRUE(summary.converged) << summary.status;
  EXPECT_NEAR(summary.probes[0], std::cbrt(0.25), 5e-4);

  std::ifstream file(parameters.output.directory + "/solution.pvd");
  const std::string series(std::istreambuf_iterator<char>(file), {});
  EXPECT_NE(series.find("<Collection>\n<DataSet timestep=\"0.5\" file=\"solution-0000.pvtu\"/>\n"
                        "<DataSet timestep=\"1\" file=\"solution-0001.pvtu\"/>\n</Collection>"),
            std::string::npos)
    << series;
  EXPECT_TRUE(std::filesystem::exists(parameters.output.directory + "/solution-0000.pvtu"));
}

TEST(TimeSteps, RefuseWhatTheyCannotDo)
{
  Parameters parameters = quiet_parameters(2, 3);
  parameters.boundary.dirichlet = "xmin: 0";
  Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  const auto says = [](const std::string &words, const std::function<void()> &work) {
    EXPECT_NE(message_of(work).find(words), std::string::npos) << words;
  };
  simulation.set_initial_values(constant<2>(1.));
  says("setup_system()", [&] { simulation.begin_time_step(1.); });
  simulation.make_grid();
  simulation.setup_system();
  says("begin_time_step()", [&] { simulation.solve(); });
  says("positive size", [&] { simulation.begin_time_step(0.); });
  says("theta", [&] { simulation.begin_time_step(1., 0.); });
  says("These were: xmin", [&] { simulation.set_dirichlet("xmax", constant<2>(1.)); });
  simulation.begin_time_step(1.);
  says("call solve()", [&] { simulation.begin_time_step(1.); });
  says("solve()", [&] { simulation.evaluate(); });

  parameters.solver.method = "cg-gmg";
  says("cg-gmg", [&] { Simulation<2>(parameters, MPI_COMM_WORLD, nullptr).set_initial_values(constant<2>(1.)); });
}
} // namespace
} // namespace adafac::testing
