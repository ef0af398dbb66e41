#pragma once

#include <adafac/coefficient.h>
#include <adafac/error.h>
#include <adafac/parameters.h>
#include <adafac/problem_objects.h>
#include <adafac/summary.h>
#include <adafac/weak_form.h>

#include <iostream>
#include <memory>

namespace adafac
{
// In <adafac/solution.h>.
template <int dim>
class Solution;

/// Why Simulation::solve() returned.
enum class Outcome
{
  converged,
  paused, ///< `Adaptivity/Cycles between steps` have passed.
  failed  ///< Diverged, out of cycles or asked to stop; see Summary::status.
};

/**
 * One run, from the parameters to the output files. run() does it all; a program that wants to look in between calls
 * the steps itself, in the order of their declarations. All ranks make the same calls, and bad input throws Error on
 * all.
 */
template <int dim>
class Simulation
{
public:
  /// Checks the parameters, reads the input files and tests the output directory. Rank 0 writes to `log`, if not null.
  explicit Simulation(const Parameters &parameters,
                      MPI_Comm communicator = MPI_COMM_WORLD,
                      std::ostream *log = &std::cout);

  /// The same with objects of your own for some parts of the problem.
  Simulation(const ProblemObjects<dim> &objects,
             const Parameters &parameters,
             MPI_Comm communicator = MPI_COMM_WORLD,
             std::ostream *log = &std::cout);
  Simulation(const Simulation &) = delete;
  Simulation &operator=(const Simulation &) = delete;
  ~Simulation();

  /// Replaces the standard form. Call it before make_grid().
  void set_weak_form(std::shared_ptr<const WeakForm<dim>> form);

  /// Unlike solve(), it leaves a mesh that it replaces at `Adaptivity/Intermediate reduction`. With
  /// `Upscaling/Directions`, this is the only step that there is.
  Summary run();

  /// Builds the initial mesh, with `Mesh/Refine where` applied unless there is an adaptive strategy.
  void make_grid();

  /// Samples the coefficient, integrates the source and builds the multigrid operators on the present mesh.
  void setup_system();

  Outcome solve();

  /// One step of the adaptive strategy, which keeps the iterate. If it returns true, call setup_system() again.
  bool refine_grid();

  /// Evaluates the present iterate, which is not converged if it fails its verification. It writes no file.
  Summary evaluate();

  /// Evaluates the present iterate and writes all output files.
  Summary output_results();

  /// Replaces the source in all materials, or notes that its values have changed. After setup_system() this integrates
  /// it at once, and the next solve() starts from the present iterate, on the same multigrid hierarchy.
  void set_source(std::shared_ptr<const dealii::Function<dim>> source);

  /// The present iterate. The object lasts as long as the mesh, and each call brings its values up to date.
  const Solution<dim> &get_solution();

  /// Asks this Simulation's running or next solve to stop after a cycle. Any thread of any one rank may call it.
  void request_stop();

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};

/// Asks the running solve to stop after the current cycle. One rank suffices, and a signal handler may call it. The
/// request lapses with the Simulations that exist at the time; if there is none, it is for the next one.
void request_stop();
} // namespace adafac
