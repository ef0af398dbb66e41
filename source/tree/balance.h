#pragma once

#include "tree/patch_tree.h"

#include <vector>

namespace adafac::internal
{
/// What a step of adaptivity does to a leaf.
enum class Flag : char
{
  keep,
  refine,
  coarsen,

  /// Goes if its siblings do, and stays otherwise.
  follow
};

/**
 * Amends the flags of a balanced tree's leaves so that it stays balanced: patches that touch, if only at a corner,
 * differ by one level at most. That adds flags to refine, and leaves those to coarsen on whole families only. None is
 * left to follow. All ranks call it together.
 */
std::vector<Flag> balance(const PatchTree &tree, std::vector<Flag> flags);
} // namespace adafac::internal
