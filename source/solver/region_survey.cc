#include "solver/region_survey.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace adafac::internal
{
RegionSurvey::RegionSurvey(const DiscreteSystem &system, const Regions &regions)
  : loads(regions.size())
  , load_sizes(regions.size())
  , row_sums(regions.size())
  , highest(regions.size(), no_value)
  , negated_lowest(regions.size(), no_value)
{
  const PatchTree &tree = system.tree;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const int n = tree.leaf_nodes[leaf];
    const int length = tree.nodes[n].layout->vector_length;
    const std::vector<int> &labels = regions.of_vertices(leaf);
    if (labels.empty())
      continue;

    for (const int slot : *tree.nodes[n].dirichlet)
      if (const int region = labels[slot]; region != Regions::none)
      {
        highest[region] = std::max(highest[region], system.solution[n][slot]);
        negated_lowest[region] = std::max(negated_lowest[region], -system.solution[n][slot]);
      }

    const Scratch values(length);
    if (system.operators[leaf]->has_row_sums())
    {
      system.operators[leaf]->apply(Scratch(length, 1.), values);
      regions.add_up(leaf, values, row_sums);
    }
    if (!system.load.empty())
    {
      regions.add_up(leaf, system.load[n], loads);
      std::transform(system.load[n], system.load[n] + length, values.data(),
                     [](const double value) { return std::abs(value); });
      regions.add_up(leaf, values, load_sizes);
    }
  }
  for (std::vector<double> *sums : {&loads, &load_sizes, &row_sums})
    regions.complete(*sums);
  for (std::vector<double> *maxima : {&highest, &negated_lowest})
    regions.complete(*maxima, Combination::maximum);
}

std::optional<double> RegionSurvey::constant_solution(const int region) const
{
  if (row_sums[region] != 0. || has_load(region) || highest[region] != -negated_lowest[region])
    return std::nullopt;
  return highest[region];
}
} // namespace adafac::internal
