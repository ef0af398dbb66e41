#pragma once

#include "multigrid/additive_cycle.h"

namespace adafac::internal
{
/// e_l = c_l - S A P c_{l-1}, where c are the corrections of the base: each level smooths what the next coarser one
/// leaves. It takes one more sweep and exchange.
template <typename Base>
class SmoothedProlongation : public Base
{
public:
  explicit SmoothedProlongation(const CycleInput &input)
    : Base(input)
    , removed(this->tree, Field::On::all)
    , removed_traces(this->tree, this->pattern, this->parameters.coarsest_level, this->finest_level())
  {}

protected:
  /// Call it when the right-hand side of the base is complete.
  void prolong_coarse_steps()
  {
    const int finest = this->finest_level();
    has_removed = false;
    this->solve_coarsest_level();
    this->prepare_smoother(finest - 1);

    ++this->tree.counters.sweeps;
    const int coarsest = this->parameters.coarsest_level;
    this->for_each_node_and_sum(coarsest, finest - 1, removed_traces, coarsest, [&](const NodeIndex n) {
      if (this->tree.nodes[n].is_leaf())
        return;
      const Scratch coarse_step(this->length(n));
      this->smooth(n, Complete(coarse_step, this->length(n)));
      for (const NodeIndex child : this->tree.nodes[n].children)
      {
        const Scratch prolonged(this->length(child), 0.);
        this->prolong_from_parent(child, coarse_step.data(), prolonged.data());
        this->hierarchy[child].matrix->apply(prolonged, removed[child]);
        removed_traces.take(child, removed[child]);
      }
    });

    has_removed = true;
    this->prepare_smoother(finest);
  }

private:
  void scale_right_hand_side(const NodeIndex n, const Smoother::Scaling &scaling, const Complete result) const override
  {
    Base::scale_right_hand_side(n, scaling, result);
    if (!has_removed)
      return;
    add_weighted(this->length(n), -scaling.factor, scaling.weights, removed[n], result);
    scaling.add_totals(n, -1., removed_traces, result);
  }

  /// A P c_{l-1} inside the patches and on their boundaries; zero on the coarsest level.
  Field removed;
  Traces removed_traces;
  bool has_removed = false;
};
} // namespace adafac::internal
