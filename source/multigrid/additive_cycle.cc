#include "multigrid/additive_cycle.h"

#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
const bool additive_registered = register_method<AdditiveCycle>("additive", Symmetry::with_any_smoother);
}

AdditiveCycle::AdditiveCycle(const CycleInput &input, const bool with_auxiliary_restriction)
  : Cycle(input, with_auxiliary_restriction)
  , smoother(make_smoother<double>({tree, hierarchy, pattern, parameters, false}))
  , coarse_solver(CoarseSolver::create(input, hierarchy, pattern))
  , coarse_correction(tree, Field::On::all, parameters.coarsest_level)
{}

void AdditiveCycle::smooth(const NodeIndex n, const Complete correction) const
{
  if (is_solved_exactly(n))
  {
    std::copy_n(coarse_correction[n], length(n), correction.data());
    return;
  }
  scale_right_hand_side(n, smoother->scaling(n), correction);
  smoother->solve(0, n, correction, nullptr);
}

void AdditiveCycle::prepare_smoother(const int last_level)
{
  smoother->prepare(0, parameters.coarsest_level, last_level, [&](const int n, double *values) {
    scale_right_hand_side(NodeIndex(n), smoother->scaling(n), Complete(values, length(n)));
  });
}

void AdditiveCycle::solve_coarsest_level()
{
  if (!coarse_solver)
    return;
  for_each_node(parameters.coarsest_level, parameters.coarsest_level, [&](const NodeIndex n) {
    scale_right_hand_side(n, {1., nullptr}, Complete(coarse_correction[n], length(n)));
  });
  coarse_solver->solve(coarse_correction);
}

void AdditiveCycle::prepare_descent()
{
  solve_coarsest_level();
  prepare_smoother(finest_level());
}

void AdditiveCycle::descend(const NodeIndex n, const ConstComplete parent_correction, const Complete correction)
{
  smooth(n, correction);
  damp(n, correction);
  if (parent_correction.empty())
    return;

  const PatchTree::Node &node = tree.nodes[n];
  const Scratch block(node.layout->weight_stride);
  node.transfer->read_block(node.child_number, parent_correction, block);
  damp_parent(n, correction, CoarseBlock(block, node.layout->block_length));
  node.transfer->prolong_add(*hierarchy[n].prolongation, block, correction);
}
} // namespace adafac::internal
