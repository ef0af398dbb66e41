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

  void set_weak_form(std::shared_ptr<const WeakForm<dim>> form);
  void make_grid();
  void setup_system();
  Outcome solve();

  /// The same, but it pauses once if the mesh may still be replaced and is solved well enough for its indicators.
  Outcome solve_for_indicators();

  bool refine_grid();

  /// Leaves its memory to the verification and the output. Another solve() builds it anew.
  void release_solver();
  Summary evaluate();
  Summary output_results();
  bool upscales() const { return !trim(parameters.upscaling.directions).empty(); }
  Summary upscale();
  void set_source(std::shared_ptr<const dealii::Function<dim>> source);
  const HostSolution<dim> &get_solution();

  StopRequest stop;

private:
  void introduce();
  void discretize();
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
  std::optional<OutputDirectory> directory;
  std::optional<SolutionWriter> writer;
  Postprocessors<dim> postprocessors;
  bool has_users_source = false;

  std::optional<MeshPlan> plan;
  std::optional<Refiner<dim>> refiner;
  std::optional<Forest<dim>> forest;

  /// These live as long as one mesh. The iterate passes from one to the next.
  Field iterate;
  std::optional<Discretization<dim>> system;
  std::optional<double> estimate;
  std::optional<HostSolution<dim>> host_solution;
  bool host_solution_is_current = false;

  /// It follows all meshes, and holds the solver of the present one.
  std::optional<Driver> driver;
  std::vector<Summary::Mesh> earlier_meshes;
};
} // namespace adafac::internal
