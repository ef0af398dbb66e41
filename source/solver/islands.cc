#include "solver/islands.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

namespace adafac::internal
{
namespace
{
CellMask cells_above(const PatchEps &sampled, const double threshold, const Regions::Joins joins)
{
  CellMask mask(sampled.eps[0].size());
  for (int component = 0; component < sampled.n_components; ++component)
  {
    const unsigned int bit = joins == Regions::Joins::edges ? 1U << component : 1U;
    std::transform(mask.begin(), mask.end(), sampled.eps[component].begin(), mask.begin(),
                   [=](const unsigned int known, const double eps) { return eps >= threshold ? known | bit : known; });
  }
  return mask;
}

/// Adds the conductance of each cell edge that leaves a region.
void add_conductances(const PatchLayout &layout,
                      const Spacing &spacing,
                      const PatchEps &sampled,
                      const Regions::Joins joins,
                      const std::vector<int> &labels,
                      std::vector<double> &sums)
{
  const int dim = layout.dim;
  Spacing shares = axis_scales(dim, spacing);
  for (double &share : shares)
    share = joins == Regions::Joins::edges ? 1. : power(3., dim - 1) * share;
  std::vector<int> by_vertex(layout.vertices.size());
  std::transform(layout.vertex_slots.begin(), layout.vertex_slots.end(), by_vertex.begin(),
                 [&](const int slot) { return labels[slot]; });

  for (int axis = 0, stride = 1; axis < dim; ++axis, stride *= layout.size + 1)
    for (const Index &corner : layout.corners)
      if (corner[axis] == 0 && (joins == Regions::Joins::corners || corner == Index{}))
        for (std::size_t row = 0; row < layout.cells.size(); row += layout.size)
        {
          const int *first = &by_vertex[layout.vertex_number(layout.cells[row] + corner)];
          for (int x = 0; x < layout.size; ++x)
            if (first[x] != first[x + stride])
              for (const int region : {first[x], first[x + stride]})
                if (region != Regions::none)
                  sums[region] += shares[axis] * sampled(row + x, axis);
        }
}
} // namespace

Islands::Islands(const DiscreteSystem &system, const Cells &cells, const double harmless_jump)
  : system(system)
{
  const std::vector<Range> &ranges = cells.ranges;
  AssertDimension(ranges.size(), system.tree.leaf_nodes.size());
  const PatchTree &tree = system.tree;
  double largest = 0;
  for (const Range &range : ranges)
    largest = std::max(largest, range.second);
  largest = global_maximum(largest, tree.communicator);

  constexpr int most_steps = 5;
  const int n_steps =
    std::min(most_steps, static_cast<int>(std::ceil(std::log(system.contrast) / std::log(harmless_jump) - 1e-9)));
  std::vector<double> levels;
  for (int step = 1; step < n_steps; ++step)
    levels.push_back(largest / std::pow(system.contrast, static_cast<double>(step) / n_steps));

  // Sampling is dear, so all thresholds share it.
  std::vector<std::vector<CellMask>> masks(tree.n_leaves());
  for (int leaf = 0; leaf < tree.n_leaves() && !levels.empty(); ++leaf)
  {
    const PatchEps eps = ranges[leaf].second < levels.back() ? PatchEps() : cells.eps_of(leaf);
    for (const double level : levels)
      masks[leaf].push_back(ranges[leaf].second < level ? CellMask() : cells_above(eps, level, cells.joins));
  }

  std::vector<RegionSurvey> surveys;
  double highest_level = 0;
  for (std::size_t t = 0; t < levels.size(); ++t)
  {
    const auto chosen = [&](const int leaf) {
      masks[leaf][t].resize(tree.leaf(leaf).layout->cells.size());
      return std::move(masks[leaf][t]);
    };
    auto regions = std::make_unique<const Regions>(tree, chosen, cells.joins);
    RegionSurvey survey(system, *regions, RegionSurvey::Loads::left_out);
    if (regions->count([&](const int region) { return !survey.has_dirichlet_value(region); }) == 0)
      continue;
    highest_level = std::max(highest_level, levels[t]);
    surveys.push_back(std::move(survey));
    std::vector<double> conductances(regions->size());
    thresholds.push_back({std::move(regions), std::move(conductances)});
  }

  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    std::optional<PatchEps> eps;
    for (auto &[regions, conductances] : thresholds)
      if (ranges[leaf].first < highest_level && !regions->of_vertices(leaf).empty())
        add_conductances(*tree.leaf(leaf).layout, tree.spacing(tree.leaf(leaf)),
                         eps ? *eps : eps.emplace(cells.eps_of(leaf)), cells.joins, regions->of_vertices(leaf),
                         conductances);
  }
  for (std::size_t t = 0; t < thresholds.size(); ++t)
  {
    auto &[regions, conductances] = thresholds[t];
    regions->complete(conductances);
    for (int region = 0; region < regions->size(); ++region)
      conductances[region] =
        surveys[t].has_dirichlet_value(region) ? 0. : conductances[region] + surveys[t].row_sums[region];
  }
}

Islands::Errors Islands::errors() const
{
  std::vector<std::vector<double>> net_fluxes;
  for (const Threshold &threshold : thresholds)
    net_fluxes.emplace_back(threshold.regions->size());
  for (int leaf = 0; leaf < system.tree.n_leaves() && !thresholds.empty(); ++leaf)
  {
    const Scratch residual(system.tree.leaf(leaf).layout->vector_length);
    system.leaf_residual(leaf, residual);
    for (std::size_t t = 0; t < thresholds.size(); ++t)
      thresholds[t].regions->add_up(leaf, residual, net_fluxes[t]);
  }

  Errors errors;
  for (std::size_t t = 0; t < thresholds.size(); ++t)
  {
    const auto &[regions, conductances] = thresholds[t];
    regions->complete(net_fluxes[t]);
    errors.energy = std::max(errors.energy, regions->sum([&, &conductances = conductances](const int region) {
      const double offset = conductances[region] > 0. ? net_fluxes[t][region] / conductances[region] : 0.;
      errors.largest = std::max(errors.largest, std::abs(offset));
      return offset * net_fluxes[t][region];
    }));
  }
  errors.largest = global_maximum(errors.largest, system.tree.communicator);
  return errors;
}
} // namespace adafac::internal
