#include "multigrid/additive_cycle.h"

#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
const bool additive_registered = register_method<AdditiveCycle>("additive");
}

AdditiveCycle::AdditiveCycle(const CycleInput &input, const bool with_auxiliary_restriction)
  : Cycle(input, with_auxiliary_restriction)
  , coarse_solver(CoarseSolver::create(tree, hierarchy, pattern, parameters))
  , coarse_correction(tree, Field::On::all, parameters.coarsest_level)
{}

void AdditiveCycle::smooth(const int n, double *correction) const
{
  if (is_solved_exactly(n))
    std::copy_n(coarse_correction[n], length(n), correction);
  else
    scale_right_hand_side(n, parameters.damping, hierarchy[n].inverse_diagonal->data(), correction);
}

void AdditiveCycle::prepare_descent()
{
  if (!coarse_solver)
    return;
  for_each_node(parameters.coarsest_level, parameters.coarsest_level,
                [&](const int n) { scale_right_hand_side(n, 1., Scratch(length(n), 1.), coarse_correction[n]); });
  coarse_solver->solve(coarse_correction);
}

void AdditiveCycle::descend(const int n, const double *parent_correction, double *correction)
{
  smooth(n, correction);
  damp(n, correction);
  if (parent_correction == nullptr)
    return;

  const PatchTree::Node &node = tree.nodes[n];
  const Scratch block(node.layout->weight_stride);
  node.transfer->read_block(node.child_number, parent_correction, block);
  damp_parent(n, correction, block);
  node.transfer->prolong_add(*hierarchy[n].prolongation, block, correction);
}
} // namespace adafac::internal
