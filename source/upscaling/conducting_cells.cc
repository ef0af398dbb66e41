#include "upscaling/conducting_cells.h"

#include "base/parallel.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace adafac::internal
{
ConductingCells::ConductingCells(const Scheme &scheme, const UpscalingParameters::Conditions conditions, const int axis)
  : scheme(scheme)
  , dirichlet_axes(conditions == UpscalingParameters::Conditions::sealed   ? 1U << axis
                   : conditions == UpscalingParameters::Conditions::linear ? (1U << scheme.layout.dim) - 1
                                                                           : 0)
  , roles(scheme.lattice.patches.size())
  , tree(scheme.lattice.make_tree(scheme.is_cell_centred() ? 0 : dirichlet_axes))
{
  const Lattice &lattice = scheme.lattice;
  const PatchLayout &layout = scheme.layout;
  std::vector<CellMask> masks(roles.size());
  collectively(lattice.communicator, [&] {
    parallel_for(0, tree->n_leaves(), [&](const int p) {
      masks[p] = scheme.conductances(lattice.patches[p], lattice.sample_eps(lattice.patches[p]), 0).mask;
    });
  });
  const Regions regions(
    *tree, [&](const int p) { return masks[p]; }, scheme.joins());
  const std::vector<Role> by_region = find_roles(regions, masks, conditions == UpscalingParameters::Conditions::sealed);

  std::vector<bool> kept(roles.size());
  double n_free = 0;
  double n_other_cells = 0;
  for (int p = 0; p < tree->n_leaves(); ++p)
  {
    roles[p].resize(layout.cells.size(), isolated);
    const Index &extent = tree->leaf(p).window.cells;
    n_other_cells += extent[0] * extent[1] * std::max(1, extent[2]);
    for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
      if (masks[p][cell] != 0 && (roles[p][cell] = by_region[regions.of_cell(p, static_cast<int>(cell))]) == conducts)
      {
        kept[p] = true;
        --n_other_cells;
      }
    if (kept[p])
      patch_of_leaf.push_back(p);
    n_free += regions.count_free_vertices(p, [&](const int region) { return by_region[region] == conducts; });
  }

  double n_left_out = 0;
  for (int region = 0; region < regions.size(); ++region)
    n_left_out += regions.counts(region) && by_region[region] != conducts ? 1. : 0.;
  global_reduce({&n_free, &n_left_out, &n_other_cells}, {}, lattice.communicator);
  n_unknowns = std::llround(n_free);
  n_regions_left_out = std::llround(n_left_out);
  are_all_cells = n_other_cells == 0.;
  tree->keep_leaves(kept);
}

std::vector<ConductingCells::Role>
ConductingCells::find_roles(const Regions &regions, const std::vector<CellMask> &masks, const bool is_sealed) const
{
  // A region that runs round a periodic box touches both a lower and an upper side.
  const Lattice &lattice = scheme.lattice;
  const unsigned int axes = lattice.is_periodic ? ~0U : dirichlet_axes;
  std::vector<double> touches_lower(regions.size());
  std::vector<double> touches_upper(regions.size());
  for (int p = 0; p < tree->n_leaves(); ++p)
    for (int face = 0; face < 2 * lattice.dim; ++face)
    {
      const int axis = face / 2;
      const std::vector<Index> cells = tree->leaf(p).window.cells_along(face);
      if ((axes >> axis & 1U) == 0 ||
          lattice.patches[p].layer(axis, cells[0]).cell != (face % 2 == 0 ? 0 : lattice.n_cells[axis] - 1))
        continue;
      for (const Index &cell : cells)
        if (const int number = lexicographic(lattice.dim, cell, 0, scheme.layout.size - 1); masks[p][number] != 0)
          (face % 2 == 0 ? touches_lower : touches_upper)[regions.of_cell(p, number)] = 1.;
    }
  regions.complete(touches_lower, Combination::maximum);
  regions.complete(touches_upper, Combination::maximum);

  std::vector<Role> by_region(regions.size(), isolated);
  for (int region = 0; region < regions.size(); ++region)
  {
    const bool lower = touches_lower[region] > 0.;
    const bool upper = touches_upper[region] > 0.;
    if (is_sealed || lattice.is_periodic ? lower && upper : lower || upper)
      by_region[region] = conducts;
    else if (is_sealed && (lower || upper))
      by_region[region] = lower ? at_inlet : at_outlet;
  }
  return by_region;
}

Scheme::Conductances ConductingCells::conductances(const int p) const
{
  const Lattice::Patch &patch = scheme.lattice.patches[p];
  Scheme::Conductances all = scheme.conductances(patch, scheme.lattice.sample_eps(patch), dirichlet_axes);
  for (std::size_t cell = 0; cell < all.mask.size(); ++cell)
    if (roles[p][cell] != conducts)
    {
      all.by_cell[cell] = {};
      all.mask[cell] = 0;
    }
  all.to_boundary.erase(std::remove_if(all.to_boundary.begin(), all.to_boundary.end(),
                                       [&](const Scheme::BoundaryLink &link) { return all.mask[link.cell] == 0; }),
                        all.to_boundary.end());
  return all;
}
} // namespace adafac::internal
