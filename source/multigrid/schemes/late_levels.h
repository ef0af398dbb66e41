#pragma once

#include "multigrid/cycle.h"

#include <array>
#include <functional>
#include <optional>

namespace adafac::internal
{
/// Holds the right-hand sides of the coarsest levels back for one cycle, during which their sums travel.
class LateLevels
{
public:
  /// The finest level that `Solver/Asynchronous` makes late, or one below the coarsest. All ranks call it together.
  static int last_of(const PatchTree &tree, int coarsest_level);

  LateLevels(const PatchTree &tree, const TracePattern &pattern, int first_level, int last_level);

  /// Once in each cycle: takes the partial sums of the present right-hand sides, and makes the last ones ready.
  void turn(const std::function<void(NodeIndex node, PartialSums sums)> &write);

  /// Never waits.
  void advance();

  /// The one that is ready, at its weight.
  void scale_right_hand_side(NodeIndex node, const Smoother::Scaling &scaling, Complete result) const;

  const int first_level;
  const int last_level;

private:
  struct Sums
  {
    Field partial;
    Traces totals;
  };

  const PatchTree &tree;
  std::array<Sums, 2> sums;
  int ready = 0;
  std::optional<Traces::Transit> transit;
};
} // namespace adafac::internal
