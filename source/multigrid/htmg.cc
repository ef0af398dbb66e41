#include "multigrid/htmg.h"

#include <algorithm>

namespace adafac::internal
{
Htmg::Htmg(const PatchTree &tree, const Hierarchy &hierarchy, const Field &solution, const Field &load)
  : tree(tree)
  , hierarchy(hierarchy)
  , leaf_solution(solution)
  , leaf_load(load)
  , coarse_solution(tree, Field::On::refined)
  , coarse_load(tree, Field::On::refined)
{}

void Htmg::form_residual(const int n, double *residual)
{
  const PatchTree::Node &node = tree.nodes[n];

  // The first colour of a patch is its injection. All children inject first, so that they agree where they overlap.
  for (const int child : node.children)
    tree.nodes[child].transfer->write_block(tree.nodes[child].child_number, solution_of(child), coarse_solution[n]);

  std::fill_n(coarse_load[n], node.layout->vector_length, 0.);
  for (const int child : node.children)
  {
    const Transfer &transfer = *tree.nodes[child].transfer;
    const Weights &prolongation = *hierarchy[child].prolongation;
    const int length = transfer.fine.vector_length;

    const Scratch block(transfer.fine.weight_stride);
    const Scratch interpolated(length, 0.);
    transfer.read_block(tree.nodes[child].child_number, coarse_solution[n], block);
    transfer.prolong_add(prolongation, block, interpolated);

    const Scratch surplus(length);
    std::copy_n(solution_of(child), length, surplus.data());
    add_scaled(length, -1., interpolated, surplus);

    const Scratch hierarchical_residual(length);
    hierarchy[child].matrix->residual(load_of(child), surplus, hierarchical_residual);
    transfer.restrict_add(prolongation, tree.nodes[child].child_number, 1., hierarchical_residual, coarse_load[n]);
  }
  hierarchy[n].matrix->residual(coarse_load[n], coarse_solution[n], residual);
}
} // namespace adafac::internal
