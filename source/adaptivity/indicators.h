#pragma once

#include "adaptivity/bins.h"
#include "discretization/discretization.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

namespace adafac::internal
{
/// Where the mesh needs refining: the bin of each leaf, and the weights over all ranks that fractions refer to.
struct Indicators
{
  Bins bins;
  std::vector<int> leaf_bins;

  /// Of the error in the energy norm, up to a constant.
  std::optional<double> estimate;
};

/// Bins the squared indicators of the leaves, unless their sum is at most `negligible`. Leaves on the last level have
/// no weight, or a singularity that cannot be refined further would stop all the rest.
inline Indicators
bin_squares(const PatchTree &tree, const std::vector<double> &squares, const double negligible, const int last_level)
{
  double total = std::accumulate(squares.begin(), squares.end(), 0.);
  double largest = squares.empty() ? 0. : *std::max_element(squares.begin(), squares.end());
  global_reduce({&total}, {&largest}, tree.communicator);

  Indicators result{Bins(largest), std::vector<int>(tree.n_leaves()), std::sqrt(total)};
  for (int leaf = 0; leaf < tree.n_leaves() && total > negligible; ++leaf)
  {
    result.leaf_bins[leaf] = result.bins.bin_of(squares[leaf]);
    result.bins.add(result.leaf_bins[leaf], tree.level_of(leaf) < last_level ? squares[leaf] : 0.);
  }
  result.bins.complete(tree.communicator);
  return result;
}
} // namespace adafac::internal
