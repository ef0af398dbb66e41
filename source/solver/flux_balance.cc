#include "solver/flux_balance.h"

#include "tree/hanging_vertices.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Sums over vertices, plain and weighted by u.
struct Moments
{
  void add(const double value, const double u)
  {
    plain += value;
    weighted += value * u;
  }

  double plain = 0;
  double weighted = 0;
};

struct LeafBalance
{
  LeafBalance() = default;

  LeafBalance(const DiscreteSystem &system, const int leaf)
  {
    const int n = system.tree.leaf_nodes[leaf];
    const PatchTree::Node &node = system.tree.nodes[n];
    const int length = node.layout->vector_length;
    const double *u = system.solution[n];
    const Scratch ones(length, 1.);
    const Scratch values(length);
    system.residual(n, system.solution, values);
    if (node.hanging != 0 && !system.tree.nodes[node.parent].dirichlet->empty())
      take_out_through_hanging_vertices(system.tree, node, u, values);
    for (const int slot : *node.dirichlet)
      if (node.hanging == 0 || !node.hangs(slot))
        flow.add(std::abs(std::exchange(values[slot], 0.)), u[slot]);
    residual.plain += dot(length, values, ones);
    residual.weighted += dot(length, values, u);

    // Sources, Robin terms and the reaction may all but cancel at a vertex, so only their sum counts as a flow.
    const double *load = system.load.or_null(n);
    const bool has_row_sums = system.operators[leaf]->has_row_sums();
    if (has_row_sums)
      system.operators[leaf]->apply(ones, values);
    for (int slot = 0; slot < length && (load != nullptr || has_row_sums); ++slot)
      flow.add(std::abs((load != nullptr ? load[slot] : 0.) - (has_row_sums ? values[slot] * u[slot] : 0.)), u[slot]);
  }

  /// A hanging vertex hands a part of its residual to Dirichlet vertices of the coarser level.
  void take_out_through_hanging_vertices(const PatchTree &tree,
                                         const PatchTree::Node &node,
                                         const double *u,
                                         const double *partial)
  {
    const PatchTree::Node &parent = tree.nodes[node.parent];
    const Scratch handed_on(parent.layout->vector_length, 0.);
    distribute_hanging(node, partial, handed_on);
    for (const int slot : *parent.dirichlet)
      if (handed_on[slot] != 0.)
      {
        const Index vertex = tree.k * (parent.layout->vertex_at(slot) - node.transfer->origin(node.child_number));
        residual.add(-handed_on[slot], u[node.layout->vertex_slot(vertex)]);
      }
  }

  Moments residual;
  Moments flow;
};
} // namespace

FluxBalance::FluxBalance(const DiscreteSystem &system)
{
  std::vector<LeafBalance> leaves(system.tree.n_leaves());
  parallel_for(0, system.tree.n_leaves(), [&](const int leaf) { leaves[leaf] = LeafBalance(system, leaf); });
  double weighted_flow = 0;
  for (const LeafBalance &leaf : leaves)
  {
    imbalance += leaf.residual.plain;
    energy_imbalance += leaf.residual.weighted;
    flow += leaf.flow.plain;
    weighted_flow += leaf.flow.weighted;
  }
  global_reduce({&imbalance, &energy_imbalance, &flow, &weighted_flow}, {}, system.tree.communicator);
  if (flow > 0.)
    energy_imbalance -= weighted_flow / flow * imbalance;
}

double share_of_energy(const DiscreteSystem &system, const double error, const double enough)
{
  // The first leaf mostly suffices.
  double energy = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves() && enough * energy < std::abs(error); ++leaf)
    energy += system.energy(leaf);
  energy = global_sum(energy, system.tree.communicator);
  return error == 0. ? enough : std::max(enough, std::abs(error / energy));
}

bool has_no_energy(const DiscreteSystem &system)
{
  double energy = 0;
  double diagonal_part = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    const int length = system.tree.leaf(leaf).layout->vector_length;
    const double *u = system.solution[system.tree.leaf_nodes[leaf]];
    const Scratch diagonal(length);
    system.operators[leaf]->write_diagonal(diagonal);
    multiply(length, 1., u, diagonal);
    diagonal_part += dot(length, diagonal, u);
    energy += system.energy(leaf);
  }
  global_reduce({&energy, &diagonal_part}, {}, system.tree.communicator);
  constexpr double noise = 100 * std::numeric_limits<double>::epsilon();
  return energy <= noise * noise * diagonal_part;
}
} // namespace adafac::internal
