#pragma once

#include "base/parallel.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace adafac::internal
{
/// Sorts values into logarithmic bins, to select the largest or smallest over all ranks with no global sort.
class Bins
{
public:
  /// Bin 0 holds zero and what is negligible beside the largest value.
  static constexpr int n_bins = 1024;

  explicit Bins(const double largest)
    : largest(largest)
  {}

  int bin_of(const double value) const
  {
    constexpr double bins_per_octave = 16;
    return value > 0. ? static_cast<int>(
                          std::clamp(n_bins - 0.5 + bins_per_octave * std::log2(value / largest), 0., n_bins - 1.))
                      : 0;
  }

  void add(const int bin, const double weight) { weights[bin] += weight; }

  void complete(MPI_Comm communicator) { global_sum(weights, communicator); }

  double total() const { return std::accumulate(weights.begin(), weights.end(), 0.); }

  /// The first of the fewest top bins that hold at least this weight; never bin 0.
  int top_holding(double weight) const
  {
    int bin = n_bins;
    while (bin > 1 && weight > 0.)
      weight -= weights[--bin];
    return bin;
  }

  /// The first of the most top bins that hold at most this weight.
  int top_within(double weight) const
  {
    int bin = n_bins;
    while (bin > 0 && weight >= weights[bin - 1])
      weight -= weights[--bin];
    return bin;
  }

private:
  double largest;
  std::vector<double> weights = std::vector<double>(n_bins);
};
} // namespace adafac::internal
