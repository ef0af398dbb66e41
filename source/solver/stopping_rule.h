#pragma once

#include "solver/iteration.h"

namespace adafac::internal
{
/// Decides whether an iterate is accurate enough. Its residual must meet the tolerance, and in the scaled norm its
/// estimated error must be in keeping with that.
class StoppingRule
{
public:
  StoppingRule(const DiscreteSystem &system, const SolverParameters &parameters, const Monitor &monitor)
    : system(system)
    , parameters(parameters)
    , monitor(monitor)
  {}

  /// Call it once for each new iterate.
  void observe(const Iteration::Measurement &measurement);

  /// Call it when the operator or the cycle has changed.
  void forget();

  /// Converged, round-off or running, for the last iterate. All ranks call it together.
  Status accuracy();

private:
  bool error_is_small() const;
  bool is_at_round_off();

  const DiscreteSystem &system;
  const SolverParameters &parameters;
  const Monitor &monitor;

  Iteration::Measurement present;
  std::vector<double> step_energies;
  std::optional<double> round_off;
};
} // namespace adafac::internal
