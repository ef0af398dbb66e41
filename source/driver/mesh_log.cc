#include "driver/mesh_log.h"

#include "base/text.h"
#include "output/log.h"
#include "parameters/parameter_section.h"

#include <iomanip>
#include <utility>

namespace adafac::internal
{
MeshLog::MeshLog(const Parameters &parameters, Monitor &monitor, Progress &progress)
  : parameters(parameters)
  , monitor(monitor)
  , log(monitor.log)
{
  monitor.show_cycle = [&progress](const std::string &text) { progress.set_detail(text); };
  if (is_adaptive(parameters.adaptivity))
    use_table();
}

void MeshLog::use_table()
{
  is_table = !parameters.output.every_cycle;
  monitor.logs_each_cycle = !is_table;
}

void MeshLog::begin_time_step(const double end)
{
  write_row();
  has_heading = has_heading && time;
  time = end;
  use_table();
  if (!is_table)
    log << "  Time step to t = " << end << '\n';
}

void MeshLog::begin_mesh(const DiscreteSystem &system, const bool has_tuned_kernel)
{
  ++number;
  finest_level = system.tree.finest_mesh_level();
  estimate.reset();
  if (number == 0 || !is_table)
    log << describe_mesh(system, number);
  if (number == 0)
    log << describe_kernel(has_tuned_kernel, parameters.solver.kernel) << describe_coefficient(system);
  log.flush();
}

void MeshLog::name_solver(const MeshSolver &solver)
{
  const MeshSolver::Names names = solver.names();
  if (names.method != logged_solver.method || names.smoother != logged_solver.smoother)
    log << "  Solver: " << solver.description() << std::endl;
  logged_solver = names;
}

void MeshLog::end_solve(const Status status, const MeshSolver &solver)
{
  const std::string outcome = describe_outcome(status, monitor, parameters.solver, solver.names().method);
  success = is_converged(status) ? outcome : "";
  row_is_due = is_table;
  const bool has_failed = status != Status::running && !is_converged(status);
  if (has_failed || !is_adaptive(parameters.adaptivity))
    write_row();
  if (has_failed || !is_table)
    log << outcome << std::flush;
}

void MeshLog::add_step(const std::optional<double> &error_estimate, const std::string &limit)
{
  estimate = error_estimate;
  if (estimate && !is_table)
    log << "  Error estimate: " << *estimate << '\n';
  if (std::exchange(remark, limit) != limit && !is_table)
    log << "  " << limit << '\n';
}

void MeshLog::write_row()
{
  if (!std::exchange(row_is_due, false))
    return;
  if (!std::exchange(has_heading, true))
    log << (time ? "\n        time" : "\n") << "  mesh    unknowns  level  cycles   residual"
        << (estimate ? "   estimate\n" : "\n");
  if (time)
    log << concatenate(std::setw(12), *time);
  log << concatenate(std::setw(6), number, std::setw(12), monitor.latest().unknowns, std::setw(7), finest_level,
                     std::setw(8), monitor.cycles_on_mesh(), std::scientific, std::setprecision(1), std::setw(11),
                     monitor.latest().residual);
  if (estimate)
    log << concatenate(std::scientific, std::setprecision(3), std::setw(11), *estimate);
  log << std::endl;
}

void MeshLog::end_table(const DiscreteSystem &system)
{
  if (!is_table)
    return;
  write_row();
  if (!remark.empty())
    log << "  " << remark << '\n';
  if (number > 0)
    log << describe_mesh(system, number) << describe_coefficient(system);
  log << success << std::flush;
}
} // namespace adafac::internal
