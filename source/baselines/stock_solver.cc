#include "baselines/stock_solver.h"

#include "solver/stopping_rule.h"

#include <limits>
#include <utility>

namespace adafac::internal
{
/// Ends CG when the monitor does. The last step is left for the caller to record, with the true residual.
class StockSolver::Control : public dealii::SolverControl
{
public:
  Control(StockSolver &solver, const Residual &first)
    : dealii::SolverControl(0, 0., false, false)
    , solver(solver)
    , first(first)
  {}

  State check(const unsigned int step, const double norm) override
  {
    if (step == 0)
      return iterate;
    Monitor &monitor = solver.monitor;
    monitor.count_cycle(solver.system.n_unknowns, {}, {});
    monitor.record({norm, NAN});
    const bool accurate = monitor.relative(norm) <= solver.parameters.tolerance || norm < 1e-14 * first.norm;
    paused = monitor.pause_is_due();
    return !paused && monitor.judge(accurate ? Status::converged : Status::running, stop_is_requested(solver.system)) ==
                        Status::running
             ? iterate
             : success;
  }

  static bool stop_is_requested(const DiscreteSystem &system)
  {
    return on_any_rank(system.stop != nullptr && system.stop->is_pending(), system.tree.communicator);
  }

  bool paused = false;

private:
  StockSolver &solver;
  const Residual first;
};

Status StockSolver::solve()
{
  const auto measure = [](const HostVector &residual) { return Residual{residual.l2_norm(), residual.linfty_norm()}; };
  if (!std::exchange(started, true))
  {
    monitor.begin_mesh(system.n_unknowns, false);
    if (!system.at_zero_guess)
    {
      Field zero_guess = system.zero_guess();
      const Residual reference = measure(residual_of(zero_guess));
      monitor.set_reference(reference);
      if (reference.norm == 0.)
        system.solution = std::move(zero_guess);
    }
  }

  // CG's recurrence can drift below the true residual, so restart until that one is small or stops falling.
  bool paused = false;
  for (double previous = std::numeric_limits<double>::infinity();;)
  {
    const HostVector residual = residual_of(system.solution);
    const Residual present = measure(residual);
    if (std::exchange(system.at_zero_guess, false))
      monitor.set_reference(present);
    monitor.record(present);

    const Status accuracy =
      monitor.relative(present.norm) <= parameters.tolerance ? Status::converged : Status::running;
    Status status = monitor.judge(accuracy, Control::stop_is_requested(system));
    if (status == Status::running && !paused && present.norm > 0.5 * previous)
    {
      constexpr double near_rounding = 1e3;
      status = present.norm <= near_rounding * residual_of_rounding(system, parameters.norm) ? Status::round_off
                                                                                             : Status::diverged;
    }
    if (status != Status::running || paused)
      return status;

    Control control(*this, present);
    const Field correction = solve_for(residual, control);
    for (const int n : system.tree.leaf_nodes)
      add_scaled(system.tree.nodes[n].layout->vector_length, 1., correction[n], system.solution[n]);
    paused = control.paused;
    previous = present.norm;
  }
}
} // namespace adafac::internal
