#include "multigrid/methods.h"
#include "multigrid/schemes/rounded_cycle.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace adafac::internal
{
namespace
{
/// The V-cycle on the sweep's own residual.
class Multiplicative : public VCycle<double>
{
public:
  explicit Multiplicative(const CycleInput &input)
    : VCycle(input)
  {}

private:
  Field &right_hand_side() override { return residual; }
  Traces &totals() override { return residual_traces; }

  void descend(const NodeIndex n, ConstComplete /*parent_correction*/, const Complete result) override
  {
    if (tree.nodes[n].is_leaf())
      finish_leaf(n, result);
  }

  /// The sweep only has to complete the residual of the leaves, for its norm.
  void absorb(const NodeIndex child) override
  {
    if (tree.nodes[child].hanging != 0)
      Cycle::absorb(child);
  }
};

std::unique_ptr<Cycle> make_v_cycle(const CycleInput &input)
{
  if (input.tuning.single_precision)
    return std::make_unique<RoundedCycle>(input);
  return std::make_unique<Multiplicative>(input);
}

void check_smoothing_steps(const SolverParameters &solver)
{
  require(solver.pre_smoothing + solver.post_smoothing > 0,
          "Solver/Pre-smoothing and Solver/Post-smoothing are both 0, but multiplicative needs a step.");
}

const bool multiplicative_registered =
  Methods::add("multiplicative", {make_v_cycle, Symmetry::with_any_smoother, {}, check_smoothing_steps});
} // namespace
} // namespace adafac::internal
