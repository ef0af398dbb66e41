#pragma once

#include "base/parallel.h"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace adafac::internal
{
/// The kernels work on whole patches, so one with any active cell costs the same. An empty one is only surveyed.
inline unsigned int weight_of_patch(const bool is_empty)
{
  return is_empty ? 1 : 32;
}

/// Whether some rank has so much more than the mean that moving patches pays.
inline bool is_imbalanced(const std::vector<unsigned int> &weights, MPI_Comm communicator)
{
  constexpr double tolerated = 1.1;
  double total = std::accumulate(weights.begin(), weights.end(), 0.);
  double largest = total;
  auto n_empty = static_cast<double>(std::count(weights.begin(), weights.end(), weight_of_patch(true)));
  global_reduce({&total, &n_empty}, {&largest}, communicator);
  return n_empty > 0. && largest > tolerated * total / n_ranks(communicator);
}

/// Cuts a sequence that runs through all ranks into pieces of equal weight. Returns the rank that gets each of this
/// one's items. An item without weight goes with the one before it.
inline std::vector<unsigned int> ranks_by_weight(const std::vector<unsigned int> &weights, MPI_Comm communicator)
{
  const std::uint64_t own = std::accumulate(weights.begin(), weights.end(), std::uint64_t{0});
  const auto total = static_cast<std::uint64_t>(global_sum(static_cast<double>(own), communicator));
  const int size = n_ranks(communicator);
  std::uint64_t end = exclusive_sum(own, communicator);
  std::vector<unsigned int> ranks;
  ranks.reserve(weights.size());
  for (const unsigned int weight : weights)
  {
    end += weight;
    ranks.push_back(static_cast<unsigned int>((end - 1) * size / total));
  }
  return ranks;
}
} // namespace adafac::internal
