// step-1: an adaptive mesh for a jump. README.md has the introduction and the results.

// This one header brings all that a whole run needs: the parameters, the Simulation and its Summary. No deal.II mesh or
// matrix appears in this program, which keeps it quick to compile.
#include <adafac/simulation.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>

#include <cmath>
#include <iomanip>
#include <iostream>

namespace
{
// Describing the problem
//
// A program fills the same structure that a .prm file would: `Coefficient/Model` in a file is `coefficient.model` here.
// Whatever it leaves alone keeps its default. We say nothing of the multigrid method, so adafac chooses the cycle and
// the smoother once it has seen the operators.
adafac::Parameters make_parameters()
{
  adafac::Parameters parameters;

  // eps is 1 on the left half of the unit square and 1/1000 on the right. The flux eps du/dx must be the same on both
  // sides of the interface, so the slope of u jumps by that factor there, and u is large on the right alone.
  parameters.coefficient.model = "jump";
  parameters.coefficient.contrast = 1e3;

  // A source heats both halves. It and the boundary values are formulas in x and y, and "all" names the whole boundary.
  parameters.source = "1";
  parameters.boundary.dirichlet = "all: 0";

  // With three coarse cells along x, the interface runs through the middle one, so the coarse mesh cannot see it.
  // Multigrid with linear interpolation slows down on such a mesh. adafac builds its interpolation from the operator,
  // which lets a coarse function bend at the interface too.
  parameters.domain.subdivisions = {3, 3};

  // Two halvings give the first mesh 12 x 12 cells, and make the interface a grid line. eps is sampled once for each
  // cell, at its centre, so it is then represented exactly.
  parameters.mesh.initial_level = 2;
  parameters.mesh.maximum_level = 16;

  // adafac refines patches of cells and not single ones. Small patches follow the error closely, and large ones are
  // faster for each unknown. These have 4 x 4 cells.
  parameters.mesh.patch_size = 4;

  // The residual estimator weighs the jumps of the flux by eps. A kink that is physically right therefore costs
  // nothing, whereas an estimator of the gradient alone would refine it for ever. The run ends when the next mesh would
  // be too large.
  parameters.adaptivity.strategy = adafac::AdaptivityParameters::Strategy::residual;
  parameters.adaptivity.maximum_unknowns = 50000;

  // By default each result is verified, by a second evaluation of the residual that shares nothing with the solver.
  // That is worth its time on a final result, but not on every mesh of a study.
  parameters.solver.verify = false;

  // Each mesh becomes a time step for ParaView. The probe lies in the middle of the right half, where u is about at its
  // largest.
  parameters.output.directory = "step-1-output";
  parameters.output.every_mesh = true;
  parameters.output.probes = "0.75, 0.5";
  return parameters;
}

// The adaptive loop
//
// Simulation::run() would do all of this. Calling the steps ourselves lets us look at each mesh in between. Their names
// are those of deal.II's tutorials, and all ranks call them together.
adafac::Summary solve_adaptively(const dealii::ConditionalOStream &out)
{
  // The constructor checks the parameters and the output directory, so that a mistake shows before any time is spent.
  // Its last argument is the stream for adafac's log, which our own table replaces.
  adafac::Simulation<2> simulation(make_parameters(), MPI_COMM_WORLD, nullptr);
  simulation.make_grid();

  out << "unknowns  level  cycles      energy  u(0.75, 0.5)\n" << std::fixed << std::setprecision(5);
  do
  {
    // This samples eps and builds the operators of all levels. On every mesh but the first, the solve then starts from
    // the interpolated solution of the one before.
    simulation.setup_system();

    // A solve that fails is no exception, since its iterate and its history tell what went wrong. We leave the loop and
    // still write them.
    if (simulation.solve() == adafac::Outcome::failed)
      break;

    // evaluate() writes no file. It gives what summary.json would hold, with an entry for each mesh so far.
    const adafac::Summary summary = simulation.evaluate();
    const adafac::Summary::Mesh &mesh = summary.meshes.back();
    out << std::setw(8) << mesh.unknowns << std::setw(7) << mesh.finest_level << std::setw(8) << mesh.cycles
        << std::setw(12) << summary.energy << std::setw(14) << summary.probes[0] << '\n';
  } while (simulation.refine_grid());

  // refine_grid() has returned false, so the last mesh is still there with its solution.
  return simulation.output_results();
}

// Something to compare with
//
// A number that settles may still be wrong, so we want one from elsewhere. For a high contrast the left half acts as a
// cold wall, and the right is Poisson's problem on a 1/2 x 1 rectangle. Its solution is the parabola across the strip,
// 1/32 at the centre, less a Fourier series that meets the two ends. Dividing by eps gives u.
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
  // adafac runs on MPI even with one rank. The same program works under mpirun, and only the first rank prints.
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const dealii::ConditionalOStream out(std::cout, dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  // Bad input arrives on all ranks as the same exception, so one rank can report it and all can leave.
  try
  {
    const adafac::Summary summary = solve_adaptively(out);
    out << "The limit for an infinite contrast is " << limit_at_probe() << '\n';

    // The exit status follows that of the adafac program: 0 for a good result, 1 for bad input and 2 for a bad result.
    return summary.converged && std::abs(summary.probes[0] / limit_at_probe() - 1.) < 0.01 ? 0 : 2;
  }
  catch (const adafac::Error &error)
  {
    out << error.what() << '\n';
    return 1;
  }
}
