#pragma once

#include "solver/discrete_system.h"

namespace adafac::internal
{
/// Picard's iteration for eps(u): when to sample eps anew, and how much of the last step to keep.
class Linearisation
{
public:
  /// Call it when the operators belong to the present solution, which has this residual.
  Linearisation(DiscreteSystem &system, double residual);

  /// Whether CG has gained enough on the frozen operator.
  bool is_due(const double residual) const { return residual <= worthwhile_gain * last_residual; }

  /// Shortens the step since the last call as needed, and samples eps at its end.
  void update_operators();

  /// Takes the nonlinear residual after update_operators(). If it has grown, the next step is shorter.
  void judge_step(double residual);

private:
  static constexpr double worthwhile_gain = 0.1;

  void shorten_step(double share);

  DiscreteSystem &system;
  Field last_solution;
  double last_residual;
  double relaxation = 1;
};

/// Whether a diagonal entry has changed so much that the coarse operators should follow. All ranks call it together.
bool operators_have_drifted(const PatchTree &tree, const LeafOperators &then, const LeafOperators &now);
} // namespace adafac::internal
