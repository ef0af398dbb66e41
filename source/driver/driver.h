#pragma once

#include "base/timetable.h"
#include "driver/mesh_log.h"
#include "solver/cycle_solver.h"

#include <adafac/summary.h>

#include <functional>
#include <memory>
#include <optional>

namespace adafac::internal
{
/**
 * Takes one DiscreteSystem after another to a verified answer: it solves, falls back if that stalls, verifies and
 * reports. It knows neither the mesh nor the scheme. All ranks make the same calls.
 */
class Driver
{
public:
  Driver(const Parameters &parameters, std::ostream &stream, Timetable &timetable, StopRequest &stop);

  /// Builds the cycles for a system. They stop by `goal`, and fall back on what `assemble` makes.
  void attach(DiscreteSystem &system, SolverParameters cycle, const Goal &goal, const LastResort &assemble);

  /// The same with a solver of another kind.
  void attach(DiscreteSystem &system, std::unique_ptr<MeshSolver> other);

  /// Frees the solver's memory. Its result can still be verified and reported.
  void release_solver() { solver.reset(); }
  bool has_solver() const { return solver != nullptr; }

  /// After the load or the boundary values have changed: the next solve() starts anew, with the same cycles.
  void start_afresh();

  /// Returns Status::running if the monitor has paused it.
  Status solve();

  /// Checks the last solve, if Solver/Verify asks for that, and adds it to the summary. That keeps the worst residuals
  /// of all solves that it is given.
  void verify_and_report(const std::function<IndependentResidual()> &find_residual, Summary &summary);

  Status status = Status::running;

  /// Once it has been measured, all later systems go by it.
  std::optional<int> message_cost;

  Monitor monitor;
  MeshLog log;

private:
  const SolverParameters &parameters;
  Timetable &timetable;
  StopRequest &stop;

  const DiscreteSystem *attached = nullptr;
  std::unique_ptr<MeshSolver> solver;
  MeshSolver::Names names;
};
} // namespace adafac::internal
