#include "discretization/islands.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace adafac::internal
{
namespace
{
CellMask cells_above(const PatchEps &sampled, const double threshold)
{
  CellMask mask(sampled.eps[0].size());
  for (int component = 0; component < sampled.n_components; ++component)
    for (std::size_t cell = 0; cell < mask.size(); ++cell)
      mask[cell] |= sampled.eps[component][cell] >= threshold ? 1 : 0;
  return mask;
}

/// Adds the conductance of each cell edge that leaves a region.
void add_conductances(const PatchLayout &layout,
                      const Spacing &spacing,
                      const PatchEps &sampled,
                      const std::vector<int> &labels,
                      std::vector<double> &sums)
{
  const int dim = layout.dim;
  const Spacing scales = axis_scales(dim, spacing);
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
  {
    std::array<int, 8> regions{};
    for (unsigned int c = 0; c < layout.corners.size(); ++c)
      regions[c] = labels[layout.vertex_slots[layout.vertex_number(layout.cells[cell] + layout.corners[c])]];
    for (unsigned int c = 0; c < layout.corners.size(); ++c)
      for (int axis = 0; axis < dim && regions[c] != Regions::none; ++axis)
        if (regions[c ^ (1U << axis)] != regions[c])
          sums[regions[c]] += power(3., dim - 1) * scales[axis] * sampled(cell, axis);
  }
}
} // namespace

Islands::Islands(const DiscreteSystem &system,
                 const std::vector<Range> &ranges,
                 const std::function<const CellMask &(int)> &active_cells,
                 const std::function<PatchEps(int)> &eps_of)
  : system(system)
{
  AssertDimension(ranges.size(), system.tree.leaf_nodes.size());
  const PatchTree &tree = system.tree;
  double largest = 0;
  for (const Range &range : ranges)
    largest = std::max(largest, range.second);
  largest = global_maximum(largest, tree.communicator);

  // Some threshold then lies within any jump of eps that is wide enough to hide an error.
  constexpr double harmless_jump = 1e4;
  constexpr int most_steps = 8;
  const int n_steps =
    std::min(most_steps, static_cast<int>(std::ceil(std::log(system.contrast) / std::log(harmless_jump) - 1e-9)));
  for (int step = 1; step < n_steps; ++step)
  {
    const double threshold = largest / std::pow(system.contrast, static_cast<double>(step) / n_steps);
    auto regions = std::make_unique<const Regions>(tree, [&](const int leaf) {
      if (ranges[leaf].second < threshold)
        return CellMask(active_cells(leaf).size());
      return ranges[leaf].first >= threshold ? active_cells(leaf) : cells_above(eps_of(leaf), threshold);
    });
    const RegionSurvey survey(system, *regions);
    if (regions->count([&](const int region) { return !survey.has_dirichlet_value(region); }) == 0)
      continue;

    std::vector<double> conductances(regions->size());
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
      if (ranges[leaf].first < threshold && !regions->of_vertices(leaf).empty())
        add_conductances(*tree.leaf(leaf).layout, tree.spacing(tree.leaf(leaf)), eps_of(leaf),
                         regions->of_vertices(leaf), conductances);
    regions->complete(conductances);
    for (int region = 0; region < regions->size(); ++region)
      conductances[region] = survey.has_dirichlet_value(region) ? 0. : conductances[region] + survey.row_sums[region];
    thresholds.push_back({std::move(regions), std::move(conductances)});
  }
}

double Islands::largest_error() const
{
  double largest = 0;
  for (const auto &[regions, conductances] : thresholds)
  {
    const std::vector<double> net_fluxes =
      regions->totals([&](const int leaf, double *values) { system.leaf_residual(leaf, values); });
    for (std::size_t region = 0; region < net_fluxes.size(); ++region)
      if (conductances[region] > 0.)
        largest = std::max(largest, std::abs(net_fluxes[region]) / conductances[region]);
  }
  return global_maximum(largest, system.tree.communicator);
}
} // namespace adafac::internal
