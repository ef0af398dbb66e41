#pragma once

#include <adafac/simulation.h>
#include <adafac/solution.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/numerics/vector_tools.h>

#include <gtest/gtest.h>
#include <unistd.h>

#include <functional>
#include <memory>
#include <string>

namespace adafac::testing
{
using namespace dealii;

template <int dim>
std::shared_ptr<const Function<dim>> function_of(const std::function<double(const Point<dim> &)> &formula)
{
  return std::make_shared<ScalarFunctionFromFunctionObject<dim>>(formula);
}

template <int dim>
std::shared_ptr<const Function<dim>> constant(const double value)
{
  return std::make_shared<Functions::ConstantFunction<dim>>(value);
}

inline Parameters quiet_parameters(const int dim, const int level)
{
  Parameters parameters;
  parameters.dimension = dim;
  parameters.mesh.initial_level = level;
  parameters.solver.tolerance = 1e-11;
  parameters.solver.fallback = false;
  parameters.output.format = OutputParameters::Format::none;
  parameters.output.directory = "objects-" + std::to_string(Utilities::MPI::max<int>(getpid(), MPI_COMM_WORLD));
  return parameters;
}

template <int dim>
Summary solve_once(Simulation<dim> &simulation)
{
  simulation.make_grid();
  simulation.setup_system();
  simulation.solve();
  Summary summary = simulation.evaluate();
  EXPECT_TRUE(summary.converged) << summary.status;
  return summary;
}

template <int dim>
double largest_error(const Solution<dim> &solution, const Function<dim> &exact)
{
  const Triangulation<dim> &mesh = solution.get_dof_handler().get_triangulation();
  dealii::Vector<double> errors(mesh.n_active_cells());
  VectorTools::integrate_difference(solution.get_dof_handler(), solution.get_vector(), exact, errors, QTrapezoid<dim>(),
                                    VectorTools::Linfty_norm);
  return VectorTools::compute_global_error(mesh, errors, VectorTools::Linfty_norm);
}
} // namespace adafac::testing
