#pragma once

#include "multigrid/additive_cycle.h"

namespace adafac::internal
{
/// e_{l-1} = S (r_{l-1} - Rs r_l), where Rs = R A S restricts what the finer level's step removes.
class AdafacJac : public AdditiveCycle
{
protected:
  AdafacJac(const CycleInput &input, bool truncated);

  void clear_auxiliary(NodeIndex node);
  void publish_auxiliary(NodeIndex node);
  void scale_right_hand_side(NodeIndex node, const Smoother::Scaling &scaling, Complete result) const override;

  /// Rs r_l as partial sums on the refined patches.
  Field auxiliary;
  Traces auxiliary_traces;
};

/// The exact Rs needs the complete residual, hence a second sweep and exchange.
class ExactAdafacJac : public AdafacJac
{
public:
  explicit ExactAdafacJac(const CycleInput &input)
    : AdafacJac(input, false)
  {}

protected:
  /// Forms Rs r_l on all levels.
  void damp_right_hand_side();

  void prepare_descent() override;
};
} // namespace adafac::internal
