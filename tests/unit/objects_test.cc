// A Simulation on the user's objects, and its solution in deal.II's terms, against closed forms.

#include "guest.h"
#include "own_objects.h"

#include <adafac/simulation.h>
#include <adafac/solution.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace adafac::testing
{
namespace
{
using namespace dealii;

/// The flux through a spherical shell between the radii 1 and 4, with a unit drop.
template <int dim>
double shell_flux(const int level)
{
  Triangulation<dim> mesh;
  GridGenerator::hyper_shell(mesh, {}, 1., 4., 6, true);
  ProblemObjects<dim> objects;
  objects.coarse_mesh = &mesh;
  objects.dirichlet = {{0, constant<dim>(1.)}, {1, constant<dim>(0.)}};
  Parameters parameters = quiet_parameters(dim, level);
  parameters.output.probes = dim == 2 ? "2, 0; 2.4, 3.2" : "2, 0, 0; 0, 2.4, 3.2";
  Simulation<dim> simulation(objects, parameters, MPI_COMM_WORLD, nullptr);
  mesh.clear();
  const Summary summary = solve_once(simulation);
  EXPECT_NEAR(summary.probes[0], dim == 2 ? 0.5 : 1. / 3, 0.02);
  EXPECT_NEAR(summary.probes[1], 0., 1e-6);
  return summary.flux.at("1");
}

TEST(Objects, RefinementFollowsTheManifolds)
{
  const double coaxial = 2 * numbers::PI / std::log(4.);
  EXPECT_NEAR((shell_flux<2>(4) - coaxial) / (shell_flux<2>(5) - coaxial), 4., 0.1);
  const double spherical = 4 * numbers::PI / 0.75;
  EXPECT_NEAR((shell_flux<3>(3) - spherical) / (shell_flux<3>(4) - spherical), 4., 0.2);
}

template <int dim>
void expect_linear_solution(Parameters parameters, const Triangulation<dim> *mesh, const double volume)
{
  const auto exact = function_of<dim>([](const Point<dim> &point) { return point[0] + 2 * point[dim - 1]; });
  ProblemObjects<dim> objects;
  objects.coarse_mesh = mesh;
  objects.reaction = constant<dim>(1.);
  objects.source = exact;
  for (unsigned int id = 0; id < (mesh != nullptr ? 1 : 2 * dim); ++id)
    objects.dirichlet[id] = exact;
  if (parameters.mesh.subdivision_factor == 2)
  {
    parameters.mesh.refine_where = "x > 0.4";
    parameters.mesh.maximum_level = parameters.mesh.initial_level + 4 - dim;
  }
  Simulation<dim> simulation(objects, parameters, MPI_COMM_WORLD, nullptr);
  const Summary summary = solve_once(simulation);
  const Solution<dim> &solution = simulation.get_solution();
  EXPECT_LT(largest_error(solution, *exact), 1e-8);
  EXPECT_NEAR(summary.energy / 5, volume, mesh != nullptr ? 0.03 * volume : 1e-8);

  // The exported mesh is the solver's, and the constraints leave its unknowns.
  const DoFHandler<dim> &dof_handler = solution.get_dof_handler();
  EXPECT_NEAR(GridTools::volume(dof_handler.get_triangulation()), summary.energy / 5, 1e-7);
  std::uint64_t n_free = 0;
  for (const auto dof : dof_handler.locally_owned_dofs())
    n_free += solution.get_constraints().is_constrained(dof) ? 0 : 1;
  EXPECT_EQ(Utilities::MPI::sum(n_free, MPI_COMM_WORLD), summary.unknowns);
  typename Solution<dim>::Vector distributed(solution.get_vector());
  distributed.zero_out_ghost_values();
  solution.get_constraints().distribute(distributed);
  distributed -= solution.get_vector();
  EXPECT_LT(distributed.linfty_norm(), 1e-12);
}

TEST(Objects, ALinearSolutionIsExactOnCurvedAdaptiveMeshes)
{
  Triangulation<2> disc;
  GridGenerator::hyper_ball(disc);
  expect_linear_solution<2>(quiet_parameters(2, 3), &disc, numbers::PI);
  Triangulation<3> cylinder;
  GridGenerator::cylinder(cylinder);
  for (const auto &face : cylinder.active_face_iterators())
    if (face->at_boundary())
      face->set_boundary_id(0);
  expect_linear_solution<3>(quiet_parameters(3, 2), &cylinder, 2 * numbers::PI);
}

TEST(Objects, TheSolutionShowsNoPadding)
{
  Parameters plane = quiet_parameters(2, 0);
  plane.domain.subdivisions = {37, 21};
  expect_linear_solution<2>(plane, nullptr, 1.);
  Parameters space = quiet_parameters(3, 1);
  space.domain.subdivisions = {5, 3, 7};
  expect_linear_solution<3>(space, nullptr, 1.);
  plane.mesh = {1, std::nullopt, std::nullopt, 3, ""};
  plane.domain.subdivisions = {4, 5};
  expect_linear_solution<2>(plane, nullptr, 1.);
}

TEST(Objects, ACoefficientKnowsItsCell)
{
  struct ByCell : Coefficient<2>
  {
    double value(const Sample<2> &sample) const override { return 1. + static_cast<double>(sample.cell % 5); }
  };
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {5, 3}, {}, {1., 1.}, true);
  for (const bool on_users_mesh : {false, true})
  {
    ProblemObjects<2> objects;
    Parameters parameters = quiet_parameters(2, 2);
    if (on_users_mesh)
      objects.coarse_mesh = &mesh;
    else
      parameters.domain.subdivisions = {5, 3};
    objects.coefficient = std::make_shared<ByCell>();
    objects.neumann[0] = constant<2>(1.);
    objects.robin[1] = {constant<2>(2.), constant<2>(0.)};
    parameters.output.probes = "0, 0.5";
    Simulation<2> simulation(objects, parameters, MPI_COMM_WORLD, nullptr);
    EXPECT_NEAR(solve_once(simulation).probes[0], 0.5 + (1. + 1. / 2 + 1. / 3 + 1. / 4 + 1. / 5) / 5, 1e-9);

    const Solution<2> &solution = simulation.get_solution();
    for (const auto &cell : solution.get_dof_handler().active_cell_iterators())
      if (!cell->is_artificial())
      {
        EXPECT_EQ(solution.get_coefficient(cell->active_cell_index())[1], std::ceil(5 * cell->center()[0]));
      }
  }
}

TEST(Objects, AChangedSourceIsSolvedAgain)
{
  // A wall of inactive cells isolates the right part, which has a balanced source only the second time.
  for (const bool with_wall : {false, true})
  {
    Parameters parameters = quiet_parameters(2, 5);
    parameters.mesh.patch_size = 4;
    parameters.coefficient.model = "expression";
    parameters.coefficient.expression = with_wall ? "x < 0.5 | x > 0.75" : "1";
    parameters.boundary.dirichlet = "xmin: 0";
    parameters.source = "x < 0.5";
    parameters.output.probes = "0.5, 0.5; 1, 0";
    Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
    EXPECT_NEAR(solve_once(simulation).probes[0], 0.125, 1e-9);
    const Solution<2> &solution = simulation.get_solution();
    const double first_norm = solution.get_vector().linfty_norm();

    simulation.set_source(function_of<2>([=](const Point<2> &point) {
      return point[0] < 0.5 ? 3. : !with_wall ? 0. : point[1] < 0.5 ? 1. : -1.;
    }));
    EXPECT_EQ(simulation.solve(), Outcome::converged);
    const Summary summary = simulation.evaluate();
    EXPECT_TRUE(summary.converged);
    EXPECT_NEAR(summary.probes[0], 0.375, 1e-9);
    EXPECT_NEAR(summary.probes[1], with_wall ? 0.125 : 0.375, 1e-9);
    EXPECT_EQ(&simulation.get_solution(), &solution);
    EXPECT_NEAR(solution.get_vector().linfty_norm(), 3 * first_norm, 1e-9);
  }
}

TEST(Objects, ContradictionsAreRefused)
{
  const auto message = [](const ProblemObjects<2> &objects, const Parameters &parameters) {
    return message_of([&] { Simulation<2>(objects, parameters, MPI_COMM_WORLD, nullptr); });
  };
  Parameters parameters = quiet_parameters(2, 2);
  ProblemObjects<2> objects;
  objects.dirichlet[7] = constant<2>(1.);
  EXPECT_NE(message(objects, parameters).find("no boundary '7'"), std::string::npos);

  Triangulation<2> mesh;
  GridGenerator::hyper_cube(mesh);
  mesh.refine_global(1);
  objects.coarse_mesh = &mesh;
  EXPECT_NE(message(objects, parameters).find("is refined"), std::string::npos);

  objects.source = constant<2>(1.);
  parameters.source = "2";
  EXPECT_NE(message(objects, parameters).find("Source/Expression"), std::string::npos);
}

TEST(Objects, AStopReachesOnlyTheSimulationsItIsFor)
{
  Parameters parameters = quiet_parameters(2, 7);
  parameters.boundary.dirichlet = "all: x*x";
  const auto prepared = [&] {
    auto simulation = std::make_unique<Simulation<2>>(parameters, MPI_COMM_WORLD, nullptr);
    simulation->make_grid();
    simulation->setup_system();
    return simulation;
  };
  {
    const auto first = prepared();
    const auto second = prepared();
    first->request_stop();
    EXPECT_EQ(second->solve(), Outcome::converged);
    EXPECT_EQ(first->solve(), Outcome::failed);
    EXPECT_EQ(first->solve(), Outcome::converged);
    request_stop();
  }
  EXPECT_EQ(prepared()->solve(), Outcome::converged);
  request_stop();
  EXPECT_EQ(prepared()->solve(), Outcome::failed);
  EXPECT_EQ(prepared()->solve(), Outcome::converged);
}
} // namespace
} // namespace adafac::testing
