#pragma once

#include "base/progress.h"
#include "solver/discrete_system.h"
#include "solver/monitor.h"

#include <optional>
#include <string>

namespace adafac::internal
{
/// Logs the meshes of a run: each with all its cycles, or those of an adaptive run or of time steps as a table with one
/// row for each. All ranks make the same calls.
class MeshLog
{
public:
  MeshLog(const Parameters &parameters, Monitor &monitor, Progress &progress);

  void begin_mesh(const DiscreteSystem &system, bool has_tuned_kernel);

  /// Later rows have this time.
  void begin_time_step(double end);

  /// Unless it is the same as the last one.
  void name_solver(const MeshSolver &solver);

  void end_solve(Status status, const MeshSolver &solver);

  /// What a strategy has found on the present mesh, and why refinement has stopped short so far, if it has.
  void add_step(const std::optional<double> &error_estimate, const std::string &limit);

  /// Adds the present mesh to the table, if there is one.
  void write_row();

  /// Before the results.
  void end_table(const DiscreteSystem &system);

private:
  void use_table();

  const Parameters &parameters;
  Monitor &monitor;
  std::ostream &log;
  bool is_table = false;
  std::optional<double> time;

  int number = -1;
  int finest_level = 0;
  MeshSolver::Names logged_solver;
  std::string success;
  std::optional<double> estimate;
  std::string remark;

  /// Whether a solve has ended since the last row.
  bool row_is_due = false;
  bool has_heading = false;
};
} // namespace adafac::internal
