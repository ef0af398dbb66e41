#include "upscaling/conducting_cells.h"

#include "base/parallel.h"

#include <algorithm>
#include <optional>

namespace adafac::internal
{
namespace
{
ConductingCells::Role
role_of(const int region, const BoundaryValues &sides, const UpscalingParameters::Conditions conditions)
{
  if (!sides.has_any(region))
    return ConductingCells::isolated;

  // With linear conditions u varies along each side, so one side is enough to drive a flux. Otherwise it takes a lower
  // and an upper one, which a region that runs round a periodic box has too.
  const std::optional<double> only_side = sides.only_value(region);
  if (!only_side || conditions == UpscalingParameters::Conditions::linear)
    return ConductingCells::conducts;
  if (conditions == UpscalingParameters::Conditions::periodic)
    return ConductingCells::isolated;
  return *only_side == 1. ? ConductingCells::at_inlet : ConductingCells::at_outlet;
}
} // namespace

ConductingCells::ConductingCells(const Scheme &scheme, const UpscalingParameters::Conditions conditions, const int axis)
  : scheme(scheme)
  , dirichlet_axes(conditions == UpscalingParameters::Conditions::sealed   ? 1U << axis
                   : conditions == UpscalingParameters::Conditions::linear ? (1U << scheme.layout.dim) - 1
                                                                           : 0)
  , roles(scheme.lattice.patches.size())
  , tree(scheme.lattice.make_tree(scheme.is_cell_centred() ? 0 : dirichlet_axes))
{
  const std::vector<CellMask> masks = find_active_cells();
  const Regions regions(
    *tree, [&](const int p) { return masks[p]; }, scheme.joins());
  const BoundaryValues sides = find_sides(regions, masks);
  std::vector<Role> by_region(regions.size());
  for (int region = 0; region < regions.size(); ++region)
    by_region[region] = role_of(region, sides, conditions);

  n_unknowns = regions.count_unknowns([&](const int region) { return by_region[region] == conducts; });
  n_regions_left_out = regions.count([&](const int region) { return by_region[region] != conducts; });
  keep_conducting_patches(regions, masks, by_region);
}

std::vector<CellMask> ConductingCells::find_active_cells() const
{
  const Lattice &lattice = scheme.lattice;
  std::vector<CellMask> masks(lattice.patches.size());
  collectively(lattice.communicator, [&] {
    parallel_for(0, tree->n_leaves(), [&](const int p) {
      masks[p] = scheme.connections(lattice.patches[p], lattice.sample_eps(lattice.patches[p]));
    });
  });
  return masks;
}

BoundaryValues ConductingCells::find_sides(const Regions &regions, const std::vector<CellMask> &masks) const
{
  const Lattice &lattice = scheme.lattice;
  const auto visit = [&](const BoundaryValues::Add &add) {
    for (int p = 0; p < tree->n_leaves(); ++p)
      for (int face = 0; face < 2 * lattice.dim; ++face)
      {
        const int axis = face / 2;
        const bool is_lower = face % 2 == 0;
        const std::vector<Index> cells = tree->leaf(p).window.cells_along(face);
        const bool matters = lattice.is_periodic || (dirichlet_axes >> axis & 1U) != 0;
        if (matters && lattice.patches[p].layer(axis, cells[0]).cell == (is_lower ? 0 : lattice.n_cells[axis] - 1))
          for (const Index &cell : cells)
            if (const int number = scheme.layout.cell_number(cell); masks[p][number] != 0)
              add(regions.of_cell(p, number), is_lower ? 1. : 0.);
      }
  };
  return {regions, visit};
}

void ConductingCells::keep_conducting_patches(const Regions &regions,
                                              const std::vector<CellMask> &masks,
                                              const std::vector<Role> &by_region)
{
  const PatchLayout &layout = scheme.layout;

  // With an entry for the cells that are not chosen, so that the loop has no branch to mispredict.
  std::vector<Role> table{isolated};
  table.insert(table.end(), by_region.begin(), by_region.end());
  std::vector<bool> kept(roles.size());
  double n_other_cells = 0;
  for (int p = 0; p < tree->n_leaves(); ++p)
  {
    roles[p].resize(masks[p].size(), isolated);
    const std::vector<int> &labels = regions.of_vertices(p);
    for (std::size_t first = 0; first < masks[p].size() && !labels.empty(); first += layout.size)
    {
      const int *slots = &layout.vertex_slots[layout.vertex_number(layout.cells[first])];
      for (int x = 0; x < layout.size; ++x)
        roles[p][first + x] = table[(labels[slots[x]] - Regions::none) * static_cast<int>(masks[p][first + x] != 0)];
    }
    const auto n_conducting = static_cast<int>(std::count(roles[p].begin(), roles[p].end(), conducts));
    const Index &extent = tree->leaf(p).window.cells;
    n_other_cells += extent[0] * extent[1] * std::max(1, extent[2]) - n_conducting;
    kept[p] = n_conducting > 0;
    if (kept[p])
      patch_of_leaf.push_back(p);
  }
  are_all_cells = global_sum(n_other_cells, tree->communicator) == 0.;
  tree->keep_leaves(kept);
}

Scheme::Conductances ConductingCells::conductances(const int p) const
{
  const Lattice::Patch &patch = scheme.lattice.patches[p];
  const PatchLayout &layout = scheme.layout;

  // An active cell in the next patch that shares a face with a conducting one conducts too, so those can stay.
  PatchEps eps = scheme.lattice.sample_eps(patch);
  for (int component = 0; component < eps.n_components; ++component)
    for (std::size_t first = 0; first < layout.cells.size(); first += layout.size)
    {
      double *row = &eps.eps[component][layout.vertex_number(layout.cells[first])];
      std::transform(row, row + layout.size, &roles[p][first], row,
                     [](const double value, const Role role) { return value * static_cast<double>(role == conducts); });
    }
  return scheme.conductances(patch, eps, dirichlet_axes);
}
} // namespace adafac::internal
