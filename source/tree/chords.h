#pragma once

#include "tree/coarse_topology.h"

#include <array>
#include <vector>

namespace adafac::internal
{
/// A chord is a chain of roots, each joined to the next through the face opposite the one before. Every root lies on
/// one chord along each of its axes.
struct Chords
{
  explicit Chords(const CoarseTopology &topology);

  /// How a root lies on a chord.
  struct Link
  {
    unsigned int chord = 0;
    unsigned int position = 0;

    /// Whether the chord runs against the root's axis.
    bool reversed = false;

    /// The axes across the chord, in the order and sense of its first root.
    Frame across;

    /// Whether the chord is a ring, and was opened just before this root.
    bool opens_ring = false;
  };

  /// By root and axis.
  std::vector<std::array<Link, 3>> links;

  /// Whether each root's axes can be put in an order such that roots that touch agree on which axis is which.
  bool axes_agree = true;

  /// By root, its own axes in that order; or as they are, if there is none.
  std::vector<Index> axis_orders;

  /// By root, the given entries of its order.
  std::vector<std::vector<int>> own_axes(const std::vector<int> &common_axes) const;
};
} // namespace adafac::internal
