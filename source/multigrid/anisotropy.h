#pragma once

#include "multigrid/hierarchy.h"

#include <vector>

namespace adafac::internal
{
/// How unevenly the leaves' operators couple along the axes of their patches, from eps and from stretched cells.
struct Anisotropy
{
  /// All ranks call it together, and get the same result.
  Anisotropy(const PatchTree &tree, const LeafOperators &operators);

  /// The strongest coupling of a vertex over its weakest, as a mean over the vertices.
  double mean_ratio = 1;

  /// The range of the strongest coupling of a vertex.
  double least_strength = 0;
  double largest_strength = 0;

  /// The axes along which a point smoother would need help, in the order that the Chords agree on.
  std::vector<int> strong_axes;
};
} // namespace adafac::internal
