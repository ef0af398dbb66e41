#include "solver/region_survey.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
RegionSurvey::RegionSurvey(const DiscreteSystem &system, const Regions &regions, const Loads with_loads)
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
  if (system.load.empty() || with_loads == Loads::left_out)
    return;
  const auto sum_of_loads = [&](const auto &function) {
    return regions.totals([&](const int leaf, double *values) {
      if (const double *load = system.load.or_null(system.tree.leaf_nodes[leaf]))
        std::transform(load, load + length(leaf), values, function);
    });
  };
  loads = sum_of_loads([](const double value) { return value; });
  load_sizes = sum_of_loads([](const double value) { return std::abs(value); });
}
} // namespace adafac::internal
