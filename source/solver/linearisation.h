#pragma once

#include "solver/discrete_system.h"

#include <string>

namespace adafac::internal
{
/// The one nonlinear iteration, which is Picard's in eps and Newton's in the data: when to linearise anew, and how much
/// of the last step to keep.
class Linearisation
{
public:
  /// Call it when the operators belong to the present solution.
  explicit Linearisation(DiscreteSystem &system);

  /// Whether CG has gained enough on the frozen operator.
  bool is_due(const double residual) const { return residual <= worthwhile_gain * last_residual; }

  /// Shortens the step since the last call as needed, and linearises at its end.
  void update_operators();

  /// Takes the nonlinear residual, at first and after update_operators(). If it has grown, the next step is shorter.
  void judge_step(double residual);

  /// Why the last step could not be taken whole, if a law was not defined at its end.
  std::string obstacle;

private:
  static constexpr double worthwhile_gain = 0.1;

  void shorten_step(double share);

  /// The residual of an iterate times the step. It is the rate at which the energy falls along that.
  double descent_at(const Field &iterate) const;

  DiscreteSystem &system;
  Field last_solution;
  double last_residual = INFINITY;
  double relaxation = 1;
};

/// Whether a diagonal entry or the row sums have changed so much that the coarse operators should follow. All ranks
/// call it together.
bool operators_have_drifted(const PatchTree &tree, const LeafOperators &then, const LeafOperators &now);
} // namespace adafac::internal
