#include "solver/floating_regions.h"

#include "base/text.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace adafac::internal
{
template <typename Action>
void FloatingRegions::for_each_vertex(const int leaf, const Action &action) const
{
  regions->for_each_vertex(leaf, [&](const int slot, const int region) {
    if (floating[region])
      action(slot, region);
  });
}

FloatingRegions::FloatingRegions(DiscreteSystem &system,
                                 std::shared_ptr<const Regions> all_regions,
                                 const RegionSurvey &survey,
                                 std::vector<bool> is_floating,
                                 Volumes leaf_volumes,
                                 const double allowed_imbalance,
                                 const std::function<std::string(int, int)> &place_of)
  : tree(system.tree)
  , regions(std::move(all_regions))
  , floating(std::move(is_floating))
  , volumes(std::move(leaf_volumes))
  , region_volumes(integrals(nullptr))
  , shifts(regions->size())
{
  AssertDimension(floating.size(), survey.loads.size());
  if (system.load.empty())
    return;
  collectively(tree.communicator, [&] {
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    {
      const Scratch weights(tree.leaf(leaf).layout->vector_length);
      volumes(leaf, weights);
      for_each_vertex(leaf, [&](const int slot, const int region) {
        const double excess = survey.loads[region];
        if (std::abs(excess) > allowed_imbalance * survey.load_sizes[region])
          throw Error(concatenate(
            "No Dirichlet, Robin or reaction term reaches the region around ", place_of(leaf, slot),
            ", so its source and Neumann data must balance, but their imbalance is ", excess, " (",
            100 * std::abs(excess) / survey.load_sizes[region], " % of their size; allowed: ", 100 * allowed_imbalance,
            " %). Correct them, resolve them with a finer mesh, or give the region a condition."));
        imbalance = std::max(imbalance, excess == 0. ? 0. : std::abs(excess) / survey.load_sizes[region]);
        shifts[region] = excess / region_volumes[region];
        system.load[tree.leaf_nodes[leaf]][slot] -= shifts[region] * weights[slot];
      });
    }
  });
  imbalance = global_maximum(imbalance, tree.communicator);
}

std::vector<double> FloatingRegions::integrals(const Field *field) const
{
  std::vector<double> sums(regions->size());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const Scratch weights(tree.leaf(leaf).layout->vector_length);
    volumes(leaf, weights);
    for_each_vertex(leaf, [&](const int slot, const int region) {
      sums[region] += weights[slot] * (field != nullptr ? (*field)[tree.leaf_nodes[leaf]][slot] : 1.);
    });
  }
  regions->complete(sums);
  return sums;
}

void FloatingRegions::remove_means(Field &solution) const
{
  const std::vector<double> sums = integrals(&solution);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for_each_vertex(leaf, [&](const int slot, const int region) {
      solution[tree.leaf_nodes[leaf]][slot] -= sums[region] / region_volumes[region];
    });
}
} // namespace adafac::internal
