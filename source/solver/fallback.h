#pragma once

#include "multigrid/cycle_choice.h"
#include "solver/discrete_system.h"
#include "solver/monitor.h"

#include <string>

namespace adafac::internal
{
/// Notices when CG stalls, and says which preconditioner is to take over.
class Fallback
{
public:
  enum class Stage
  {
    chosen,
    v_cycle,
    amg,
    direct
  };

  /// Starts where the last mesh ended, since what stalled there would stall here.
  Fallback(const DiscreteSystem &system, const CycleChoice &choice, Monitor &monitor);

  Stage stage() const { return present; }
  std::string description() const;

  /// That of the choice, until aggregation or single precision has stalled.
  CycleTuning tuning;

  /// Counts progress from this residual on.
  void watch_from(double residual);

  /// Takes the residual of each iterate. Returns true if the stage or the tuning has changed, and says so in the
  /// log.
  bool moves_on(double residual, bool is_step_finite);

private:
  /// The next one that suits the size of the problem, or the present one if there is none.
  Stage next_stage() const;

  const DiscreteSystem &system;
  const CycleChoice &choice;
  Monitor &monitor;
  Stage present = Stage::chosen;

  /// The last residual that was real progress, and when.
  double milestone = 0;
  int milestone_cycle = 0;
};
} // namespace adafac::internal
