#include "solver/region_survey.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
RegionSurvey::RegionSurvey(const DiscreteSystem &system, const Regions &regions)
  : dirichlet_values(regions,
                     [&](const BoundaryValues::Add &add) {
                       for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
                         if (const std::vector<int> &labels = regions.of_vertices(leaf); !labels.empty())
                           for (const int slot : *system.tree.leaf(leaf).dirichlet)
                             if (labels[slot] != Regions::none)
                               add(labels[slot], system.solution[system.tree.leaf_nodes[leaf]][slot]);
                     })
  , loads(regions.size())
  , load_sizes(regions.size())
{
  const auto length = [&](const int leaf) { return system.tree.leaf(leaf).layout->vector_length; };
  row_sums = regions.totals([&](const int leaf, double *values) {
    if (system.operators[leaf]->has_row_sums())
      system.operators[leaf]->apply(Scratch(length(leaf), 1.), values);
  });
  if (system.load.empty())
    return;
  const auto load = [&](const int leaf) { return system.load[system.tree.leaf_nodes[leaf]]; };
  loads = regions.totals([&](const int leaf, double *values) { std::copy_n(load(leaf), length(leaf), values); });
  load_sizes = regions.totals([&](const int leaf, double *values) {
    std::transform(load(leaf), load(leaf) + length(leaf), values, [](const double value) { return std::abs(value); });
  });
}
} // namespace adafac::internal
