#pragma once

#include "multigrid/schemes/v_cycle.h"

#include <functional>

namespace adafac::internal
{
/**
 * The V-cycle in single precision, which halves its memory and doubles its SIMD width. Only the solution and the
 * evaluation of its residual need doubles: each leaf's residual is rounded while it is still in the cache.
 *
 * The copies of a vertex must get the same bits, or the solution would tear by the rounding. That holds on a regular
 * mesh on a box, where all patches do the same arithmetic on their common boundary.
 */
class RoundedCycle : public VCycle<float>
{
public:
  explicit RoundedCycle(const CycleInput &input);

  void start(const Producer &produce) override;
  void sweep(const Consumer &consume, const Producer &produce) override;

  /// Runs the cycle, and shows each leaf its correction and its partial residual, both in multiples of unit().
  using RoundedConsumer = std::function<void(NodeIndex node, float *correction, const float *residual)>;
  void for_each_correction(const RoundedConsumer &consume);

  /// What the consumer has left there.
  const float *last_correction(const NodeIndex node) const { return correction[node]; }

  /// A leaf's operator in the form that is quickest to apply to floats.
  const PatchOperator &for_floats(NodeIndex node, const LeafOperators &matrices) const;

  double unit() const { return present_unit; }

  /// Chooses the unit of the next residual, whose correction will be roughly this large.
  void expect_correction(double size);

private:
  BasicField<float> &right_hand_side() override { return rounded; }
  BasicTraces<float> &totals() override { return rounded_totals; }
  void provide(int node) override;
  void add_input_to(Lookahead &ahead, int node) const override;

  /// A sweep has nothing to carry down, since the cycle has run before it.
  void descend(NodeIndex /*node*/, ConstComplete /*parent_correction*/, Complete /*result*/) override {}

  /// Corrections of this size, and their residuals, lie equally far from the ends of a float's range.
  const double best_size;
  double present_unit;

  /// Lines and the coarse solver read whole patches. A point smoother needs only what its rank's leaves reach.
  const TracePattern rounded_pattern;

  BasicField<float> rounded;
  BasicTraces<float> rounded_totals;
};
} // namespace adafac::internal
