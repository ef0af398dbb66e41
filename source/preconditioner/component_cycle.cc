#include "preconditioner/component_cycle.h"

#include "multigrid/methods.h"
#include "solver/solver_parameters.h"

#include <algorithm>
#include <limits>
#include <map>
#include <optional>

namespace adafac::internal
{
template <int dim>
ComponentCycle<dim>::ComponentCycle(const UserDofs<dim> &dofs, UserComponent<dim> &&component)
  : user(dofs, component)
  , tree(*user.tree)
{}

template <int dim>
void ComponentCycle<dim>::set_operator(const UserDofs<dim> &dofs,
                                       UserComponent<dim> &&component,
                                       const bool has_matrix,
                                       UsersCoefficient<dim> coefficient,
                                       const Data &data)
{
  cycle.reset();
  sparse.reset();
  parameters = CycleChoice::for_plain_cg(checked_solver_parameters(data.cycle));
  require((coefficient.by_centre == nullptr || !coefficient.by_centre->depends_on_solution()) &&
            parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin,
          "adafac::Preconditioner needs a coefficient that does not depend on u, and Galerkin operators.");
  require(!parameters.asynchronous,
          "adafac::Preconditioner cannot be asynchronous: each call must answer its own residual.");
  {
    std::optional<MatrixSurvey<dim>> survey;
    coefficient.survey = has_matrix ? &survey.emplace(dofs, component, user) : nullptr;
    operators = low_order_operators(user, component.element, coefficient, data);
  }

  int coarsest_leaf = std::numeric_limits<int>::max();
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    coarsest_leaf = std::min(coarsest_leaf, tree.level_of(leaf));
  parameters.coarsest_level =
    std::min(parameters.coarsest_level, static_cast<int>(-global_maximum(-coarsest_leaf, tree.communicator)));
  const CycleChoice choice(tree, operators, parameters, false);
  parameters = choice.parameters;

  // A plain CG needs a linear cycle.
  CycleTuning tuning = choice.tuning;
  tuning.coarse_reduction = 1;
  if (suits_sparse_levels(choice))
    sparse.emplace(dofs, component, user, operators);
  else
    cycle = make_cycle({tree, operators, parameters, false, tuning});
  find_constrained_diagonal(dofs);
}

template <int dim>
bool ComponentCycle<dim>::suits_sparse_levels(const CycleChoice &choice) const
{
  bool is_anchored = false;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    is_anchored = is_anchored || !tree.leaf(leaf).dirichlet->empty() || operators[leaf]->has_row_sums();

  // They interpolate linearly, which does not see a jump.
  constexpr double largest_contrast = 1e3;
  return user.is_thin && choice.allows_sparse_levels && choice.contrast <= largest_contrast && !user.mean_value &&
         tree.topology->roots.size() < CoarseTopology::many_roots && on_any_rank(is_anchored, tree.communicator);
}

template <int dim>
void ComponentCycle<dim>::find_constrained_diagonal(const UserDofs<dim> &dofs)
{
  // Without the matrix, about what distribute_local_to_global() leaves in those rows.
  std::map<unsigned int, double> sums;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    if (!user.patches[leaf].constrained.empty())
    {
      const Scratch diagonal(operators[leaf]->layout.vector_length);
      operators[leaf]->write_diagonal(diagonal);
      for (const auto &[slot, local] : user.patches[leaf].constrained)
        sums[local] += diagonal[slot];
    }
  constrained_diagonal.assign(sums.begin(), sums.end());
  for (auto &[local, diagonal] : constrained_diagonal)
    if (!dofs.rows.empty() && dofs.rows[local].diagonal > 0.)
      diagonal = dofs.rows[local].diagonal;
}

template <int dim>
template <typename Term>
double ComponentCycle<dim>::sum_of(const Term &term) const
{
  double sum = 0;
  for (const auto &patch : user.patches)
    for (const auto &dof : patch.unknowns)
      sum += term(dof.local);
  return global_sum(sum, tree.communicator);
}

template <int dim>
template <typename Number>
void ComponentCycle<dim>::vmult(Number *dst, const Number *src) const
{
  for (const auto &[local, diagonal] : constrained_diagonal)
    dst[local] = static_cast<Number>(src[local] / diagonal);
  if (sparse)
  {
    sparse->vmult(dst, src);
    return;
  }

  // The cycle knows nothing of a mean value. It gets the one residual that sums to zero and that the constraint would
  // condense to ours, and a constant then makes its result meet the constraint.
  const auto &mean = user.mean_value;
  const double at_mean = mean ? sum_of([&](const unsigned int i) { return src[i]; }) / (mean->sum_of_weights - 1.) : 0.;
  double result_at_mean = 0;

  // The assembled residual is a valid set of partial sums if each entry goes to one copy of its vertex.
  cycle->sweep({}, [&](const NodeIndex node, const PartialSums residual) {
    std::fill_n(residual.data(), residual.size(), 0.);
    for (const auto &[slot, local] : user.patches[tree.leaf_of(node)].unknowns)
      residual[slot] = mean ? src[local] - mean->weights[local] * at_mean : src[local];
    if (mean && mean->leaf == tree.leaf_of(node))
      residual[mean->slot] = at_mean;
  });
  cycle->sweep(
    [&](const NodeIndex node, const ConstComplete correction, PartialSums) {
      for (const auto &[slot, local] : user.patches[tree.leaf_of(node)].unknowns)
        dst[local] = static_cast<Number>(correction[slot]);
      if (mean && mean->leaf == tree.leaf_of(node))
        result_at_mean = correction[mean->slot];
    },
    {});
  if (!mean)
    return;

  const double miss = global_sum(result_at_mean, tree.communicator) -
                      sum_of([&](const unsigned int i) { return mean->weights[i] * dst[i]; });
  for (const auto &patch : user.patches)
    for (const auto &dof : patch.unknowns)
      dst[dof.local] += static_cast<Number>(miss / (mean->sum_of_weights - 1.));
}

template class ComponentCycle<2>;
template class ComponentCycle<3>;
template void ComponentCycle<2>::vmult(double *, const double *) const;
template void ComponentCycle<3>::vmult(double *, const double *) const;
template void ComponentCycle<2>::vmult(float *, const float *) const;
template void ComponentCycle<3>::vmult(float *, const float *) const;
} // namespace adafac::internal
