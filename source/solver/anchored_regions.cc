#include "solver/anchored_regions.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace adafac::internal
{
AnchoredRegions::AnchoredRegions(const DiscreteSystem &system,
                                 std::shared_ptr<const Regions> all_regions,
                                 const RegionSurvey &survey)
  : system(system)
  , regions(std::move(all_regions))
  , row_sums(regions->size())
  , is_weak(regions->size())
{
  const std::vector<double> diagonals =
    regions->totals([&](const int leaf, double *values) { system.operators[leaf]->write_diagonal(values); });
  for (int region = 0; region < regions->size(); ++region)
  {
    row_sums[region] = survey.has_dirichlet_value(region) ? 0. : survey.row_sums[region];
    is_weak[region] = row_sums[region] > 0. && row_sums[region] < weak * diagonals[region];
  }
  has_weak_ones = regions->count([&](const int region) { return is_weak[region]; }) > 0;
}

std::vector<double> AnchoredRegions::errors() const
{
  std::vector<double> sums = regions->totals([&](const int leaf, double *r) { system.leaf_residual(leaf, r); });
  for (int region = 0; region < regions->size(); ++region)
    sums[region] = row_sums[region] > 0. ? sums[region] / row_sums[region] : 0.;
  return sums;
}

double AnchoredRegions::largest_error() const
{
  double largest = 0;
  for (const double error : errors())
    largest = std::max(largest, std::abs(error));
  return global_maximum(largest, system.tree.communicator);
}

bool AnchoredRegions::level(Field &solution) const
{
  if (!has_weak_ones)
    return false;
  const std::vector<double> shifts = errors();
  const auto for_each_vertex = [&](const auto &action) {
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
      regions->for_each_vertex(leaf, [&](const int slot, const int region) {
        if (is_weak[region])
          action(solution[system.tree.leaf_nodes[leaf]][slot], shifts[region]);
      });
  };

  constexpr double negligible = 1e-12;
  double largest_shift = 0;
  double largest_value = 0;
  for_each_vertex([&](const double value, const double shift) {
    largest_shift = std::max(largest_shift, std::abs(shift));
    largest_value = std::max(largest_value, std::abs(value));
  });
  global_reduce({}, {&largest_shift, &largest_value}, system.tree.communicator);
  if (largest_shift <= negligible * largest_value)
    return false;
  for_each_vertex([](double &value, const double shift) { value += shift; });
  return true;
}
} // namespace adafac::internal
