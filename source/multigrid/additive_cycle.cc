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

void AdditiveCycle::smooth(const int n, double *correction) const
{
  if (is_solved_exactly(n))
  {
    std::copy_n(coarse_correction[n], length(n), correction);
    return;
  }
  scale_right_hand_side(n, smoother->scaling(n), correction);
  smoother->solve(0, n, correction, nullptr);
}

void AdditiveCycle::prepare_smoother(const int last_level)
{
  smoother->prepare(0, parameters.coarsest_level, last_level,
                    [&](const int n, double *values) { scale_right_hand_side(n, smoother->scaling(n), values); });
}

void AdditiveCycle::solve_coarsest_level()
{
  if (!coarse_solver)
    return;
  for_each_node(parameters.coarsest_level, parameters.coarsest_level, [&](const int n) {
    scale_right_hand_side(n, {1., nullptr}, coarse_correction[n]);
  });
  coarse_solver->solve(coarse_correction);
}

void AdditiveCycle::prepare_descent()
{
  solve_coarsest_level();
  prepare_smoother(finest_level());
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
