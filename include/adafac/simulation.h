#pragma once

#include <adafac/coefficient.h>
#include <adafac/error.h>
#include <adafac/parameters.h>
#include <adafac/problem_objects.h>
#include <adafac/result_arrays.h>
#include <adafac/summary.h>
#include <adafac/weak_form.h>

#include <iostream>
#include <memory>
#include <string>
#include <utility>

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

  /// The same, and it also leaves the solution in `arrays`.
  Summary run_and_keep(ResultArrays &arrays);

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

  using Function = typename ProblemObjects<dim>::Function;

  /// Replaces the source in all materials, or notes that its values have changed. After setup_system() this integrates
  /// it at once, and the next solve() starts from the present iterate. It keeps the multigrid hierarchy, unless a
  /// steady problem leaves isolated regions out.
  void set_source(std::shared_ptr<const dealii::Function<dim>> source);

  /// The same for the reaction, with new operators on the same mesh.
  void set_reaction(Function reaction);

  /// The same for a boundary that was given a condition of this kind at the start, under this name or id. Dirichlet
  /// values are read by the next solve(), and only a Robin condition needs new operators.
  void set_dirichlet(const std::string &boundary, Function value);
  void set_neumann(const std::string &boundary, Function value);
  void set_robin(const std::string &boundary, Function transfer, Function value);
  void set_dirichlet(const dealii::types::boundary_id id, Function value)
  {
    set_dirichlet(std::to_string(id), std::move(value));
  }
  void set_neumann(const dealii::types::boundary_id id, Function value)
  {
    set_neumann(std::to_string(id), std::move(value));
  }
  void set_robin(const dealii::types::boundary_id id, Function transfer, Function value)
  {
    set_robin(std::to_string(id), std::move(transfer), std::move(value));
  }

  /// Starts time steps from these values, at the time 0. Without it, they start from the present iterate.
  void set_initial_values(Function values);

  /**
   * Makes the next solve() a step of capacity du/dt - div(eps grad u) + c u = f from the present iterate, with all data
   * taken at the step's end. A `theta` of 1 is backward Euler and 0.5 is Crank-Nicolson. The first step is always
   * backward Euler, which damps rough initial values and keeps the order.
   *
   * The operators are kept while theta * size stays the same. refine_grid(), setup_system() and solve() repeat the step
   * on a new mesh.
   */
  void begin_time_step(double size, double theta = 1);

  /// The end of the present time step.
  double get_time() const;

  /// Adds the present iterate to the series in solution.pvd, with its time. The files appear at once.
  void output_time_step();

  /// The present iterate. The object lasts as long as the mesh, and each call brings its values up to date.
  const Solution<dim> &get_solution();

  /// Asks this Simulation's running or next solve to stop after a cycle. Any thread of any one rank may call it.
  void request_stop();

  /// What it is doing just now, in a few words. Any thread may ask.
  std::string get_progress() const;

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation;
};

/// Asks the running solve to stop after the current cycle. One rank suffices, and a signal handler may call it. The
/// request lapses with the Simulations that exist at the time; if there is none, it is for the next one.
void request_stop();
} // namespace adafac
