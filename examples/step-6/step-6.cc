// step-6: the heat equation. README.md has the introduction and the results.

#include <adafac/simulation.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <memory>

namespace
{
using namespace dealii;

// The closed form
//
// A temperature that swings once a year sends a damped wave into the ground. We take the initial and the boundary
// values from it. A deal.II Function carries its own time, so one object serves for all steps.
class Wave : public Function<2>
{
public:
  double value(const Point<2> &point, const unsigned int /*component*/ = 0) const override
  {
    const double depth = std::sqrt(numbers::PI) * point[0];
    return std::exp(-depth) * std::cos(2 * numbers::PI * get_time() - depth);
  }
};

// One year
//
// The function returns the largest error at its end.
double follow_the_wave(const int n_steps, const double theta, const bool writes_series)
{
  adafac::Parameters parameters;
  parameters.mesh.initial_level = 7;
  parameters.output.directory = "step-6-output";

  // After a whole year the wave is where it began, and the summary compares with that.
  parameters.output.exact_solution = "exp(-sqrt(pi) * x) * cos(sqrt(pi) * x)";

  // Which boundary has which kind of condition is settled here, once. The sides 0 and 1 are the surface and the bottom,
  // and no heat passes the other two. A heat capacity other than 1 would be one more member of this structure.
  const auto wave = std::make_shared<Wave>();
  adafac::ProblemObjects<2> objects;
  objects.dirichlet = {{0, wave}, {1, wave}};

  // The initial values make this a problem in time. setup_system() samples them.
  adafac::Simulation<2> simulation(objects, parameters, MPI_COMM_WORLD, nullptr);
  simulation.set_initial_values(wave);
  simulation.make_grid();
  simulation.setup_system();
  if (writes_series)
    simulation.output_time_step();

  for (int step = 0; step < n_steps; ++step)
  {
    // This takes the last solution into the load. The operators and the multigrid hierarchy are built for the first
    // step, and again only when theta times the size changes.
    simulation.begin_time_step(1. / n_steps, theta);

    // All data are those at the end of the step, for Crank-Nicolson too. adafac cannot see that a Function has changed,
    // so we say which have. set_source(), set_reaction(), set_neumann() and set_robin() work alike.
    wave->set_time(simulation.get_time());
    simulation.set_dirichlet(0, wave);
    simulation.set_dirichlet(1, wave);

    // The solve starts from the last solution. With an adaptive strategy, refine_grid(), setup_system() and another
    // solve() would now repeat the step on a better mesh.
    if (simulation.solve() != adafac::Outcome::converged)
      throw adafac::Error("A time step did not converge.");

    // Each call adds a frame to solution.pvd, which ParaView can open while we go on.
    if (writes_series)
      simulation.output_time_step();
  }

  // As for a steady problem, this verifies the last solve from the data alone.
  const adafac::Summary summary = simulation.evaluate();
  if (!summary.converged)
    throw adafac::Error("The last step failed its verification.");
  return summary.errors.at("max");
}

// The order in time
//
// The mesh is so fine that the error is that of the time steps. Halving them must halve it for backward Euler, and
// quarter it for Crank-Nicolson. The function returns whether it does.
bool run(const ConditionalOStream &out)
{
  bool has_its_order = true;
  for (const double theta : {1., 0.5})
  {
    out << (theta == 1. ? "Backward Euler" : "Crank-Nicolson") << "\nsteps      error  order\n";
    double error = 0;
    double order = 0;
    for (const int n_steps : {8, 16, 32, 64})
    {
      const double before = error;
      error = follow_the_wave(n_steps, theta, theta == 0.5 && n_steps == 32);
      out << std::setw(5) << n_steps << std::scientific << std::setprecision(2) << std::setw(11) << error;
      if (before > 0.)
      {
        order = std::log2(before / error);
        out << std::fixed << std::setw(7) << order;
      }
      out << std::endl;
    }
    has_its_order = has_its_order && std::abs(order - 1. / theta) < 0.1;
  }
  return has_its_order;
}
} // namespace

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const ConditionalOStream out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);
  try
  {
    return run(out) ? 0 : 2;
  }
  catch (const adafac::Error &error)
  {
    // It is thrown on all ranks, so one of them reports it.
    out << "Error: " << error.what() << std::endl;
    return 1;
  }
}
