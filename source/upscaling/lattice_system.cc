#include "upscaling/lattice_system.h"

#include "multigrid/operator_pool.h"

#include <algorithm>
#include <functional>
#include <memory>
#include <utility>

namespace adafac::internal
{
LatticeSystem::LatticeSystem(const ConductingCells &cells)
  : DiscreteSystem(*cells.tree)
  , cells(cells)
  , scheme(cells.scheme)
{
  n_unknowns = cells.n_unknowns;
  has_inactive_cells = !cells.are_all_cells;
  singular = scheme.lattice.is_periodic;
  has_ties = scheme.lattice.has_halves && !scheme.is_cell_centred();
  LatticeSystem::update_operators();
}

void LatticeSystem::update_operators()
{
  operators.resize(tree.n_leaves());
  boundary_links.resize(tree.n_leaves());
  ranges.assign(tree.n_leaves(), {INFINITY, 0.});
  OperatorPool pool;
  collectively(tree.communicator, [&] {
    parallel_for(0, tree.n_leaves(), [&](const int leaf) {
      const Scheme::Conductances own = cells.conductances(cells.patch_of_leaf[leaf]);
      boundary_links[leaf] = own.to_boundary;
      bool is_uniform = own.to_boundary.empty();
      Spacing first_cell{};
      for (int axis = 0; axis < own.by_cell.n_components; ++axis)
      {
        const std::vector<double> &values = own.by_cell.eps[axis];
        const auto [least, largest, count] = positive_range(static_cast<int>(values.size()), values.data());
        ranges[leaf] = {std::min(ranges[leaf].first, least), std::max(ranges[leaf].second, largest)};
        is_uniform = is_uniform && least == largest && static_cast<std::size_t>(count) == values.size();
        first_cell[axis] = largest;
      }
      operators[leaf] = is_uniform
                          ? pool.get(OperatorPool::key_of(first_cell), [&] { return scheme.make_operator(own); })
                          : std::make_shared<const PatchOperator>(scheme.make_operator(own));
    });
  });
}

double LatticeSystem::position_of(const int leaf, const Scheme::BoundaryLink &link, const int axis) const
{
  return axis == link.axis ? link.position : patch_of(leaf).layer(axis, scheme.layout.cells[link.cell]).centre();
}

void LatticeSystem::set_drive(const Drive &new_drive)
{
  Assert(new_drive.axis >= 0 && new_drive.axis < tree.dim, dealii::ExcIndexRange(new_drive.axis, 0, tree.dim));
  const PatchLayout &layout = scheme.layout;
  drive = new_drive;
  at_zero_guess = false;
  solution = Field(tree, Field::On::leaves);
  add_drive(1.);
  least_nonzero_energy = singular && has_inactive_cells ? least_energy_of_a_path() : 0.;
  load = Field(tree, [&](const PatchTree::Node &node) { return node.is_leaf() && !boundary_links[node.leaf].empty(); });
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for (const Scheme::BoundaryLink &link : boundary_links[leaf])
      load[tree.leaf_nodes[leaf]][layout.vertex_slot(layout.cells[link.cell])] +=
        link.conductance * drive(position_of(leaf, link, drive.axis));
}

double LatticeSystem::least_energy_of_a_path() const
{
  double largest_resistance = 0;
  for (const auto &[least, largest] : ranges)
    largest_resistance = std::max(largest_resistance, 1. / least);
  largest_resistance = global_maximum(largest_resistance, tree.communicator);

  // It may wind through every cell, and through Q1's corners.
  constexpr double weakest_passage = 0.01;
  return weakest_passage * power(drive.slope * scheme.lattice.length(drive.axis), 2) /
         (largest_resistance * static_cast<double>(n_unknowns + 1));
}

void LatticeSystem::add_drive(const double factor)
{
  const PatchLayout &layout = scheme.layout;
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    std::vector<double> by_layer(layout.size + 1);
    for (int i = 0; i <= layout.size; ++i)
      by_layer[i] = factor * drive(scheme.position(patch_of(leaf).layers[drive.axis][i]));
    double *u = solution[tree.leaf_nodes[leaf]];
    for (std::size_t v = 0; v < layout.vertices.size(); ++v)
      u[layout.vertex_slots[v]] += by_layer[layout.vertices[v][drive.axis]];
  });
}

Field LatticeSystem::take_fluctuation()
{
  add_drive(-1.);
  return std::exchange(solution, {});
}

double LatticeSystem::island_energy() const
{
  // The steps of CG show the error of an island divided by the jump of eps around it.
  constexpr double harmless_jump = 100;
  const auto conductances = [this](const int leaf) { return cells.conductances(cells.patch_of_leaf[leaf]).by_cell; };
  if (!islands)
    islands.emplace(*this, Islands::Cells{ranges, conductances, scheme.joins()}, harmless_jump);
  return islands->errors().energy;
}

double LatticeSystem::energy(const int leaf) const
{
  const PatchLayout &layout = scheme.layout;
  const double *u = solution[tree.leaf_nodes[leaf]];
  const Scratch product(layout.vector_length);
  operators[leaf]->apply(u, product);

  // In the operator a link to the boundary ends at 0, and here at the boundary's value.
  double of_links = 0;
  for (const Scheme::BoundaryLink &link : boundary_links[leaf])
  {
    const int slot = layout.vertex_slot(layout.cells[link.cell]);
    product[slot] -= link.conductance * u[slot];
    of_links += link.conductance * power(u[slot] - drive(position_of(leaf, link, drive.axis)), 2);
  }
  return of_links + dot(layout.vector_length, u, product);
}

Field LatticeSystem::zero_guess() const
{
  const PatchLayout &layout = scheme.layout;
  Field guess(tree, Field::On::leaves);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const PatchTree::Node &node = tree.leaf(leaf);
    const Lattice::Layer *layers = patch_of(leaf).layers[drive.axis];
    double *values = guess[tree.leaf_nodes[leaf]];
    for (const int slot : *node.dirichlet)
      values[slot] = drive(scheme.position(layers[layout.vertex_at(slot)[drive.axis]]));
    if (const double length = scheme.lattice.length(drive.axis); singular && layers[layout.size].start == length)
      for (const Index &vertex : node.window.all_vertices(side_of_face(2 * drive.axis + 1)))
        values[layout.vertex_slot(vertex)] = drive.slope * length;
    interpolate_ties(tree.leaf_nodes[leaf], values);
  }
  return guess;
}

template <typename Action>
void LatticeSystem::for_each_tie(const int node, const int axis, const Action &action) const
{
  const PatchLayout &layout = scheme.layout;
  const Lattice::Layer *layers = patch_of(tree.nodes[node].leaf).layers[axis];
  const int row = layout.size + 1;
  const int stride = power(row, axis);
  for (int plane = 1; plane < layout.size && has_ties; plane += 2)
    if (layers[plane].part == Lattice::Part::second_half)
      for (std::size_t first = plane * stride; first < layout.vertices.size(); first += std::size_t{1} * row * stride)
        for (const int *slot = &layout.vertex_slots[first], *end = slot + stride; slot != end; ++slot)
          action(*slot, slot[-stride], slot[stride]);
}

template <typename Number>
void LatticeSystem::interpolate(const int node, Number *correction) const
{
  for (int axis = 0; axis < tree.dim; ++axis)
    for_each_tie(node, axis, [=](const int slot, const int before, const int after) {
      correction[slot] = (correction[before] + correction[after]) / 2;
    });
}

void LatticeSystem::interpolate_ties(const int node, double *correction) const
{
  interpolate(node, correction);
}

void LatticeSystem::interpolate_ties(const int node, float *correction) const
{
  interpolate(node, correction);
}

void LatticeSystem::condense_ties(const int node, double *residual) const
{
  for (int axis = 0; axis < tree.dim; ++axis)
    for_each_tie(node, axis, [=](const int slot, const int before, const int after) {
      const double half = 0.5 * std::exchange(residual[slot], 0.);
      residual[before] += half;
      residual[after] += half;
    });
}
} // namespace adafac::internal
