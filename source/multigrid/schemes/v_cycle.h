#pragma once

#include "multigrid/schemes/v_cycle_steps.h"

namespace adafac::internal
{
/**
 * V(pre, post) for A e = r, from e = 0. A derived class provides r in the precision of the cycle.
 *
 * The steps are the textbook's. How each of them saves a pass over the memory is in VCycleSteps, and does not change
 * the result.
 */
template <typename Number>
class VCycle : public VCycleSteps<Number>
{
protected:
  using VCycleSteps<Number>::VCycleSteps;

  /// The whole cycle runs before the sweep, which then only collects e with finish_leaf().
  void prepare_descent() override { cycle(this->finest_level()); }

private:
  void cycle(const int level, const bool from_zero = true)
  {
    if (this->is_solved_exactly(level))
    {
      this->solve_exactly(level); // e = A^-1 r
      return;
    }
    this->presmooth(level, from_zero); // e += S (r - A e)
    if (level > this->parameters.coarsest_level)
    {
      this->restrict_defect(level); // r_coarse = P^T (r - A e)
      cycle(level - 1);             // e_coarse, roughly A_coarse^-1 r_coarse
      if (this->is_visited_twice(level - 1))
        cycle(level - 1, false);          // which makes it a W-cycle
      this->add_coarse_correction(level); // e += P e_coarse
    }
    this->postsmooth(level); // e += S^T (r - A e)
  }
};
} // namespace adafac::internal
