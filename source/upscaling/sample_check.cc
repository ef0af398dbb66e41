#include "upscaling/sample_check.h"

#include "base/parallel.h"
#include "multigrid/residual_norm.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Adds a leaf's links to the sums, and writes its partial residual and diagonal.
template <int dim>
void add_links(const LatticeSystem &system, const int leaf, LinkSums &sums, double *residual, double *diagonal)
{
  constexpr unsigned int n_corners = 1U << dim;
  const Scheme &scheme = system.scheme;
  const PatchLayout &layout = scheme.layout;
  const double *u = system.solution[system.tree.leaf_nodes[leaf]];
  const Scheme::Conductances conductances = system.cells.conductances(system.cells.patch_of_leaf[leaf]);
  const unsigned int n_starts = scheme.is_cell_centred() ? 1 : n_corners;

  std::array<std::vector<double>, dim> positions;
  for (int axis = 0; axis < dim; ++axis)
    for (int i = 0; i <= layout.size; ++i)
      positions[axis].push_back(scheme.position(system.patch_of(leaf).layers[axis][i]));

  Spacing linked{};
  std::array<double, 8> links{};
  for (std::size_t c = 0; c < layout.cells.size(); ++c)
  {
    if (conductances.mask[c] == 0)
      continue;
    if (conductances.by_cell[c] != linked)
      links = scheme.links(linked = conductances.by_cell[c]);
    const Index &cell = layout.cells[c];
    std::array<int, n_corners> slots{};
    for (unsigned int i = 0; i < n_corners; ++i)
      slots[i] = layout.vertex_slots[lexicographic(dim, cell + layout.corners[i], 0, layout.size)];

    std::array<double, n_corners> inflows{};
    for (unsigned int i = 0; i < n_starts; ++i)
      for (unsigned int j = i + 1; j < n_corners; ++j)
      {
        const double difference = u[slots[j]] - u[slots[i]];
        const double flow = links[i ^ j] * difference;
        sums.energy += flow * difference;
        inflows[i] += flow;
        inflows[j] -= flow;
        diagonal[slots[i]] += links[i ^ j];
        diagonal[slots[j]] += links[i ^ j];
      }
    for (unsigned int i = 0; i < n_corners; ++i)
      residual[slots[i]] += inflows[i];
    for (int axis = 0; axis < dim; ++axis)
    {
      for (unsigned int i = 0; i < n_corners; ++i)
        if ((i >> axis & 1U) != 0)
          sums.moments[axis] -= inflows[i] * (positions[axis][cell[axis] + 1] - positions[axis][cell[axis]]);
      if (linked[axis] > 0.)
        sums.least_conductance = std::min(sums.least_conductance, linked[axis]);
    }
  }

  for (const Scheme::BoundaryLink &link : conductances.to_boundary)
  {
    const Index &cell = layout.cells[link.cell];
    const int slot = layout.vertex_slot(cell);
    const double difference = system.drive(system.position_of(leaf, link, system.drive.axis)) - u[slot];
    sums.energy += link.conductance * difference * difference;
    sums.moments[link.axis] += link.conductance * difference * (link.position - positions[link.axis][cell[link.axis]]);
    residual[slot] += link.conductance * difference;
    diagonal[slot] += link.conductance;
  }
}
} // namespace

LinkSums::LinkSums(const LatticeSystem &system, const SolverParameters::Norm norm)
{
  const PatchTree &tree = system.tree;
  const PatchLayout &layout = system.scheme.layout;
  const int interior = tree.n_parts / 2;
  const Scratch residuals(layout.vector_length);
  const Scratch diagonal(layout.vector_length);
  const auto add_squares = [&](const int n, const int part) {
    const double weight = geometric_weight(tree, tree.nodes[n], norm);
    for (const int slot : layout.part_slots[part])
      if (diagonal[slot] > 0.)
        residual += power(residuals[slot] * (norm == SolverParameters::Norm::scaled ? 1. / diagonal[slot] : weight), 2);
  };

  const TracePattern pattern(tree);
  Traces residual_traces(tree, pattern, tree.n_levels() - 1, tree.n_levels() - 1);
  Traces diagonal_traces(tree, pattern, tree.n_levels() - 1, tree.n_levels() - 1);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const int n = tree.leaf_nodes[leaf];
    std::fill_n(residuals.data(), layout.vector_length, 0.);
    std::fill_n(diagonal.data(), layout.vector_length, 0.);
    (tree.dim == 2 ? add_links<2> : add_links<3>)(system, leaf, *this, residuals, diagonal);
    system.condense_ties(n, residuals);
    tree.nodes[n].keep_free(diagonal);
    add_squares(n, interior);
    residual_traces.store(n, residuals);
    diagonal_traces.store(n, diagonal);
    round_off += round_off_scale(tree, tree.nodes[n], *system.operators[leaf], norm, system.solution[n]);
  }
  residual_traces.sum_with(diagonal_traces);
  for (const int n : tree.leaf_nodes)
  {
    residual_traces.load(n, residuals);
    diagonal_traces.load(n, diagonal);
    for (int part = 0; part < tree.n_parts; ++part)
      if (part != interior && tree.owns(n, part))
        add_squares(n, part);
  }

  double largest_resistance = 1. / least_conductance;
  global_reduce({&energy, moments.data(), &moments[1], &moments[2], &residual, &round_off}, {&largest_resistance},
                tree.communicator);
  least_conductance = 1. / largest_resistance;
  residual = std::sqrt(residual);
  round_off = std::numeric_limits<double>::epsilon() * std::sqrt(round_off);
}
} // namespace adafac::internal
