#pragma once

#include "multigrid/additive_cycle.h"
#include "multigrid/schemes/late_levels.h"

#include <optional>

namespace adafac::internal
{
/// e_{l-1} = S (r_{l-1} - Rs r_l), where Rs = R A S restricts what the finer level's step removes.
class AdafacJac : public AdditiveCycle
{
public:
  bool has_late_levels() const override { return late.has_value(); }

protected:
  AdafacJac(const CycleInput &input, bool truncated);

  void clear_auxiliary(NodeIndex node);
  void publish_auxiliary(NodeIndex node);
  void scale_right_hand_side(NodeIndex node, const Smoother::Scaling &scaling, Complete result) const override;
  void prepare_descent() override;
  void publish(NodeIndex node) override;

  /// The coarsest level whose sums a cycle waits for.
  int first_prompt_level() const { return late ? late->last_level + 1 : parameters.coarsest_level; }

  /// Rs r_l as partial sums on the refined patches.
  Field auxiliary;
  Traces auxiliary_traces;

  /// With `Solver/Asynchronous`.
  std::optional<LateLevels> late;
};

/// The exact Rs needs the complete residual, hence a second sweep and exchange.
class ExactAdafacJac : public AdafacJac
{
public:
  explicit ExactAdafacJac(const CycleInput &input)
    : AdafacJac(input, false)
  {}

  void start(const Producer &produce) override;

protected:
  /// Forms Rs r_l on all levels.
  void damp_right_hand_side();

  void prepare_descent() override;
  void exchange() override;

private:
  /// Of the late levels' residual, which Rs needs only after the others'.
  std::optional<Traces::Transit> late_residual;
};
} // namespace adafac::internal
