#pragma once

#include "solver/iteration.h"

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// What a solve is for, and so when it may stop.
struct Goal
{
  /// Of the residual. One asks for nothing.
  double tolerance;

  /// Whether the fluxes through the boundary are results, or the energy alone.
  bool includes_fluxes = true;

  /// If it is given, the relative error that the energy may have, which is then the least of all functions'.
  std::optional<double> accuracy = {};
};

/// Decides whether an iterate is accurate enough. Its residual must meet the tolerance, and in the scaled norm the
/// estimated errors of u, of its energy and of its fluxes must be in keeping with that.
class StoppingRule
{
public:
  StoppingRule(const DiscreteSystem &system,
               const Goal &goal,
               const SolverParameters::Norm norm,
               const Monitor &monitor)
    : system(system)
    , goal(goal)
    , norm(norm)
    , monitor(monitor)
  {}

  /// Call it once for each new iterate.
  void observe(const Iteration::Measurement &measurement);

  /// Call it when the operator or the cycle has changed.
  void forget();

  /// Converged, round-off or running, for the last iterate. All ranks call it together.
  Status accuracy();

  /// When accuracy() has ended a solve with a Goal::accuracy.
  EnergyEstimate found_energy() const { return {energy.value_or(0.), estimate}; }

  /// Whether accuracy() has found the residual small, and an error not.
  bool doubts_the_residual() const { return is_in_doubt; }

private:
  /// The two halves of accuracy().
  Status accuracy_of_residual();
  Status accuracy_of_energy();

  /// The energy that the steps still to come will take off.
  double energy_of_coming_steps() const;

  double total_energy() const;

  /// These are the estimated errors over what a tolerance allows, so up to 1 is good enough. The first goes by CG's
  /// steps, and the others by sums of the residual, which see through its noise.
  double excess_of_steps(double tolerance) const;
  double excess_of_islands(double tolerance) const;
  double excess_of_fluxes(double tolerance) const;

  /// By how much each of CG's steps has lately been shorter than the one before.
  double rate() const;

  /// Whether an excess has failed to halve for so many cycles.
  bool has_stalled(double excess, int patience);

  bool is_at_round_off();

  const DiscreteSystem &system;
  const Goal goal;
  const SolverParameters::Norm norm;
  const Monitor &monitor;

  Iteration::Measurement present;
  double previous_norm = 0;
  std::vector<double> step_energies;
  bool is_in_doubt = false;

  /// The last energy that was computed, which is no less than the present one, and the estimate of its error.
  std::optional<double> energy;
  double estimate = 0;

  /// The residual that rounding the solution leaves, and the cycle of that estimate.
  std::optional<double> round_off;
  int cycle_of_round_off = 0;

  /// The last excess that was real progress, and when.
  double milestone = std::numeric_limits<double>::infinity();
  int cycle_of_milestone = 0;
};

/// The norm of the residual that rounding the solution alone would leave. All ranks call it together.
double residual_of_rounding(const DiscreteSystem &system, SolverParameters::Norm norm);

/// The relative error of a result from which on it is less accurate than the tolerance suggests.
double noticeable_error(const SolverParameters &parameters);

/// Warnings about a converged solution that is less accurate than the tolerance suggests, whichever solver and norm
/// have made it. All ranks call it together.
std::vector<std::string> find_inaccuracies(const DiscreteSystem &system, const SolverParameters &parameters);

/// A warning if a contrast is beyond what the norm can vouch for.
std::optional<std::string> doubt_contrast(double contrast, SolverParameters::Norm norm);
} // namespace adafac::internal
