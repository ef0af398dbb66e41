// step-1: a mesh that finds a material interface by itself. README.md has the introduction and the results.

#include <adafac/simulation.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>

#include <cmath>
#include <iomanip>
#include <iostream>

namespace
{
// A program fills the same structure that a .prm file would. Whatever it leaves alone keeps its default, so adafac
// chooses the multigrid cycle itself.
adafac::Parameters make_parameters()
{
  adafac::Parameters parameters;

  // eps is 1 on the left half of the unit square and 1/1000 on the right, and a source heats both.
  parameters.coefficient.model = "jump";
  parameters.coefficient.contrast = 1e3;
  parameters.source = "1";
  parameters.boundary.dirichlet = "all: 0";

  // With three coarse cells along x, the interface runs through the middle one. It is a grid line from level 1 on.
  parameters.domain.subdivisions = {3, 3};

  // Refinement acts on patches of 4 x 4 cells, and goes on until the next mesh would be too large.
  parameters.mesh.initial_level = 2;
  parameters.mesh.maximum_level = 16;
  parameters.mesh.patch_size = 4;
  parameters.adaptivity.strategy = adafac::AdaptivityParameters::Strategy::residual;
  parameters.adaptivity.maximum_unknowns = 50000;

  // The verification is worth its time on a final result, but not on every mesh of a study.
  parameters.solver.verify = false;

  parameters.output.directory = "step-1-output";
  parameters.output.every_mesh = true;
  parameters.output.probes = "0.75, 0.5";
  return parameters;
}

// Simulation::run() would do all of this. Calling the steps ourselves lets us look at each mesh in between.
adafac::Summary solve_adaptively(const dealii::ConditionalOStream &out)
{
  adafac::Simulation<2> simulation(make_parameters(), MPI_COMM_WORLD, nullptr);
  simulation.make_grid();

  out << "unknowns  level  cycles      energy  u(0.75, 0.5)\n" << std::fixed << std::setprecision(5);
  do
  {
    // On every mesh but the first, the solve starts from the interpolated solution of the one before.
    simulation.setup_system();
    if (simulation.solve() == adafac::Outcome::failed)
      break;

    const adafac::Summary summary = simulation.evaluate();
    const adafac::Summary::Mesh &mesh = summary.meshes.back();
    out << std::setw(8) << mesh.unknowns << std::setw(7) << mesh.finest_level << std::setw(8) << mesh.cycles
        << std::setw(12) << summary.energy << std::setw(14) << summary.probes[0] << '\n';
  } while (simulation.refine_grid());

  return simulation.output_results();
}

// For a high contrast the left half acts as a cold wall, and the right is Poisson's problem on a 1/2 x 1 rectangle.
// This is the Fourier series of that solution at its centre.
double limit_at_probe()
{
  using dealii::numbers::PI;
  double sum = 1. / 32;
  for (int n = 1; n < 20; n += 2)
    sum -= (n % 4 == 1 ? 1. : -1.) / (std::pow(n * PI, 3) * std::cosh(n * PI));
  return 1e3 * sum;
}
} // namespace

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const dealii::ConditionalOStream out(std::cout, dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  // Bad input arrives on all ranks as the same exception, so one rank can report it and all can leave.
  try
  {
    const adafac::Summary summary = solve_adaptively(out);
    out << "The limit for an infinite contrast is " << limit_at_probe() << '\n';
    return summary.converged && std::abs(summary.probes[0] / limit_at_probe() - 1.) < 0.01 ? 0 : 2;
  }
  catch (const adafac::Error &error)
  {
    out << error.what() << '\n';
    return 1;
  }
}
