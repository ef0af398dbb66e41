#pragma once

#include "adaptivity/refiner.h"
#include "deal_ii/host_solution.h"
#include "driver/driver.h"
#include "output/postprocessors.h"
#include "output/solution_writer.h"

#include <adafac/simulation.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// The state behind a Simulation, whose header documents the steps.
template <int dim>
class Run
{
public:
  Run(const ProblemObjects<dim> &objects, Parameters input, MPI_Comm users_communicator, std::ostream *stream);

  /// The arrays may be null.
  Summary run(ResultArrays *arrays);

  void set_weak_form(std::shared_ptr<const WeakForm<dim>> form);
  void make_grid();
  void setup_system();
  Outcome solve();
  bool refine_grid();
  Summary evaluate();
  Summary output_results();
  std::string progress() const { return timetable.progress.describe(); }

  using Function = typename ProblemObjects<dim>::Function;
  void set_source(Function source);
  void set_reaction(Function reaction);
  void set_condition(const BoundaryCondition &condition);
  void set_initial_values(Function values);
  void begin_time_step(double size, double theta);
  void output_time_step();
  std::optional<double> time() const { return clock ? std::optional(clock->time) : std::nullopt; }
  const HostSolution<dim> &get_solution();

  StopRequest stop;

private:
  static void require_order(bool condition, const std::string &rule);
  bool upscales() const { return !trim(parameters.upscaling.directions).empty(); }
  Summary upscale(ResultArrays *arrays);

  /// As solve(), but it pauses once if the mesh may still be replaced and is solved well enough for its indicators.
  Outcome solve_for_indicators();

  void check_problem() const;
  void introduce();
  void discretize();

  /// Frees the system, and keeps what passes to the next.
  void dissolve_system();

  /// What a change of the problem touches.
  enum class Change
  {
    dirichlet_values,
    history,
    load,
    operators
  };
  void follow(Change change);
  void write_step();
  void commit_files() const;
  void attach_solver();
  Summary::Mesh describe_present_mesh(const std::optional<double> &estimate) const;
  std::vector<std::string> warnings() const;

  /// What is known before the solve: the size of the cells, and the warnings on files and parameters.
  void add_input(Summary &summary) const;
  void add_costs(Summary &summary) const;

  /// Logs the results, and writes all files but those of the solution.
  void publish(Summary &summary);

  const std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();

  /// As they were given, and with each auto resolved.
  const Parameters given;
  Parameters parameters;
  const OwnCommunicator communicator;
  Timetable timetable;
  std::ostream log;

  std::optional<Problem<dim>> problem;
  std::optional<Expression> refine_where;

  /// Empty unless files, and those of the solution, are to be written.
  std::optional<OutputDirectory> directory;
  std::optional<SolutionWriter> writer;

  Postprocessors<dim> postprocessors;
  bool has_users_source = false;

  std::optional<MeshPlan> plan;
  std::optional<Refiner<dim>> refiner;
  std::optional<Forest<dim>> forest;

  /// These live as long as one mesh. The iterate and the history pass from one to the next.
  Field iterate;
  Field history;
  std::optional<Discretization<dim>> system;
  std::optional<double> estimate;
  std::optional<HostSolution<dim>> host_solution;
  bool host_solution_is_current = false;
  bool has_new_dirichlet_values = false;

  /// Only with time steps.
  struct Clock
  {
    /// Whether the first step starts from Problem::initial_guess, which each new mesh then samples.
    bool has_initial_values = false;
    double time = 0;
    int n_steps = 0;
    bool step_is_solved = true;
  };
  std::optional<Clock> clock;

  /// It follows all meshes, and holds the solver of the present one.
  std::optional<Driver> driver;
  std::vector<Summary::Mesh> earlier_meshes;
};
} // namespace adafac::internal
