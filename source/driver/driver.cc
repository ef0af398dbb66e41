#include "driver/driver.h"

#include "output/log.h"

#include <deal.II/base/exceptions.h>

#include <algorithm>
#include <utility>

namespace adafac::internal
{
namespace
{
/// Unlike std::max, it keeps a value that is no number.
double worse_of(const double known, const double value)
{
  return value <= known ? known : value;
}
} // namespace

Driver::Driver(const Parameters &parameters, std::ostream &stream, Timetable &timetable, StopRequest &stop)
  : message_cost(parameters.solver.message_cost)
  , monitor(parameters, stream)
  , log(parameters, monitor, timetable.progress)
  , parameters(parameters.solver)
  , timetable(timetable)
  , stop(stop)
{}

void Driver::attach(DiscreteSystem &system, SolverParameters cycle, const Goal &goal, const LastResort &assemble)
{
  cycle.message_cost = message_cost;
  auto cycles = std::make_unique<CycleSolver>(system, cycle, goal, monitor, assemble);
  message_cost = cycles->message_cost();
  attach(system, std::move(cycles));
}

void Driver::attach(DiscreteSystem &system, std::unique_ptr<MeshSolver> other)
{
  Assert(!solver, dealii::ExcMessage("Release the last solver first, so that two are never in memory."));
  system.stop = &stop;
  attached = &system;
  solver = std::move(other);
  names = solver->names();
  status = Status::running;
}

void Driver::start_afresh()
{
  status = Status::running;
  monitor.begin_problem();
  if (solver)
    solver->forget_iteration();
}

Status Driver::solve()
{
  Assert(solver, dealii::ExcNotInitialized());
  const PhaseScope phase(timetable, phases::solve);
  log.name_solver(*solver);
  status = solver->solve();
  names = solver->names();
  if (status == Status::interrupted)
    stop.obey();
  log.end_solve(status, *solver);
  return status;
}

void Driver::verify_and_report(const std::function<IndependentResidual()> &find_residual, Summary &summary)
{
  Assert(attached != nullptr, dealii::ExcNotInitialized());
  if (parameters.verify)
  {
    // The solver weighs vertices beside finer patches differently, and FEEvaluation does not work on differences of u.
    constexpr double slack = 100;
    const PhaseScope phase(timetable, phases::verify);
    const IndependentResidual residual = find_residual();
    const bool is_small =
      residual.norm <= slack * monitor.claimed_norm() ||
      residual.norm <= slack * (monitor.claimed_norm() + residual_of_rounding(*attached, parameters.norm));
    if (is_converged(status) && !(is_small && residual.confirms_energy))
      status = Status::failed_verification;
    summary.verified_residual = worse_of(summary.verified_residual.value_or(0.), residual.relative);
  }

  summary.converged = is_converged(status);
  summary.status = name_of(status);
  summary.cycles = monitor.latest().cycle;
  summary.residual = worse_of(summary.residual, monitor.latest().residual);
  summary.unknowns = std::max(summary.unknowns, attached->n_unknowns);
  summary.method = names.method;
  summary.smoother = names.smoother;
  if (!monitor.fallback.empty())
    summary.fallback = monitor.fallback;
}
} // namespace adafac::internal
