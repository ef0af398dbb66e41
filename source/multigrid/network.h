#pragma once

#include "multigrid/hierarchy.h"

#include <string>

namespace adafac::internal
{
/// What `Solver/Message cost = auto` finds. All ranks call it together, and get the same.
struct MessageCost
{
  MessageCost(const PatchTree &tree, const LeafOperators &operators);

  /// It is coarsely rounded, so that noise seldom changes it.
  int in_unknowns = 0;

  /// For the log.
  std::string finding;
};

/// Of multiplicative, adafac-sym and adafac-jac under CG, the one that is expected to finish first.
std::string quickest_method(const PatchTree &tree, int message_cost);

/// Whether more smoothing on the coarse levels of a V-cycle saves more than its exchanges cost.
bool can_afford_more_exchanges(const PatchTree &tree, int message_cost);
} // namespace adafac::internal
