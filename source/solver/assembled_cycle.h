#pragma once

#include "multigrid/cycle.h"

#include <algorithm>
#include <functional>
#include <string>
#include <utility>

namespace adafac::internal
{
/// Turns the partial residual on the leaves into a continuous correction there.
using LeafInverse = std::function<void(const Field &residual, Field &correction)>;

/// Makes a direct solver or an AMG cycle for the present operators, when the cycles have stalled.
using LastResort = std::function<LeafInverse(bool direct)>;

/// Takes the correction from the assembled matrix, and from the sweep only the residual and its norm.
class AssembledCycle : public Cycle
{
public:
  AssembledCycle(const CycleInput &input, LeafInverse inverse)
    : Cycle(input)
    , inverse(std::move(inverse))
    , correction(tree, Field::On::leaves)
  {}

  std::string coarse_solver_name() const override { return "none"; }

private:
  void prepare_descent() override { inverse(residual, correction); }

  void descend(const NodeIndex n, ConstComplete /*parent_correction*/, const Complete result) override
  {
    if (tree.nodes[n].is_leaf())
      std::copy_n(correction[n], length(n), result.data());
  }

  bool restricts_whole_residual() const override { return false; }

  const LeafInverse inverse;
  Field correction;
};
} // namespace adafac::internal
