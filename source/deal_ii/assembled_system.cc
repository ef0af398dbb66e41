#include "deal_ii/assembled_system.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

#include <algorithm>
#include <memory>
#include <vector>

namespace adafac::internal
{
namespace
{
using Indices = std::vector<dealii::types::global_dof_index>;

/// Calls action(DoF, weight) for the unknowns that a DoF stands for.
template <typename Action>
void resolve_constraints(const dealii::AffineConstraints<double> &constraints,
                         const dealii::types::global_dof_index dof,
                         const Action &action)
{
  if (const auto *entries = constraints.get_constraint_entries(dof))
    for (const auto &[unknown, weight] : *entries)
      action(unknown, weight);
  else
    action(dof, 1.);
}

/**
 * Calls action(row, columns, values) for the partial row of each vertex of each leaf, with the constraints applied.
 * AffineConstraints could do that, but in deal.II 9.4 it reads out of bounds if all rows of a block are constrained.
 */
template <int dim, typename Action>
void for_each_row(const DiscreteSystem &system, const HostDofs<dim> &dofs, const Action &action)
{
  const dealii::AffineConstraints<double> &constraints = dofs.zero_constraints;
  Indices by_slot(dofs.layout.vector_length);
  int row = -1;
  Indices columns;
  std::vector<double> values;
  std::vector<double> weighted;
  const auto finish_row = [&] {
    if (!columns.empty())
      resolve_constraints(constraints, by_slot[row], [&](const auto unknown, const double weight) {
        weighted.resize(values.size());
        std::transform(values.begin(), values.end(), weighted.begin(),
                       [weight](const double value) { return weight * value; });
        action(unknown, columns, weighted);
      });
    columns.clear();
    values.clear();
  };

  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    dofs.numbering.for_each_dof(leaf, [&](const int slot, const auto dof) { by_slot[slot] = dof; });
    system.operators[leaf]->for_each_entry([&](const int row_slot, const int column_slot, const double value) {
      if (row != row_slot)
        finish_row();
      row = row_slot;
      resolve_constraints(constraints, by_slot[column_slot], [&](const auto unknown, const double weight) {
        columns.push_back(unknown);
        values.push_back(weight * value);
      });
    });
    finish_row();
  }
}
} // namespace

template <int dim>
AssembledSystem<dim>::AssembledSystem(const Discretization<dim> &system, const SparseInverse::Kind kind)
  : system(system)
  , dofs(system.forest, DofNumbering::Vertices::all)
{
  const dealii::IndexSet &owned = dofs.numbering.owned;
  {
    dealii::DynamicSparsityPattern sparsity(dofs.numbering.relevant);
    for_each_row(system, dofs, [&](const auto row, const Indices &columns, const auto &) {
      sparsity.add_entries(row, columns.begin(), columns.end());
    });
    for (const auto dof : owned)
      sparsity.add(dof, dof);
    dealii::SparsityTools::distribute_sparsity_pattern(sparsity, owned, system.tree.communicator,
                                                       dofs.numbering.relevant);
    matrix.reinit(owned, owned, sparsity, system.tree.communicator);
  }

  double largest = 0;
  for_each_row(system, dofs, [&](const auto row, const Indices &columns, const std::vector<double> &values) {
    matrix.add(row, columns, values);
    largest = std::max(largest, *std::max_element(values.begin(), values.end()));
  });
  largest = global_maximum(largest, system.tree.communicator);

  matrix.compress(dealii::VectorOperation::add);

  // Constrained and inactive rows get a diagonal. Floating regions, and inactive cells beside hanging vertices, leave
  // the matrix singular; a tiny shift then picks a solution.
  const double shift = system.singular || system.has_inactive_cells ? 1e-12 : 0.;
  std::vector<double> additions;
  for (const auto dof : owned)
    additions.push_back(matrix.diag_element(dof) == 0. ? largest : shift * matrix.diag_element(dof));
  for (const auto dof : owned)
    matrix.add(dof, dof, additions[owned.index_within_set(dof)]);
  matrix.compress(dealii::VectorOperation::add);
  inverse.emplace(matrix, kind);
}

template <int dim>
LastResort AssembledSystem<dim>::last_resort(const Discretization<dim> &system)
{
  return [&system](const bool direct) -> LeafInverse {
    const auto assembled = std::make_shared<const AssembledSystem>(system, direct ? SparseInverse::Kind::direct
                                                                                  : SparseInverse::Kind::classical);
    return [&tree = system.tree, assembled](const Field &residual, Field &correction) {
      const HostVector right_hand_side = assembled->gather([&](const int leaf, double *values) {
        std::copy_n(residual[tree.leaf_nodes[leaf]], tree.leaf(leaf).layout->vector_length, values);
      });
      HostVector solution(right_hand_side.get_partitioner());
      assembled->preconditioner().vmult(solution, right_hand_side);
      assembled->scatter(solution, correction);
    };
  };
}

template <int dim>
void AssembledSystem<dim>::vmult(HostVector &result, const HostVector &u) const
{
  matrix.vmult(result, u);
  result /= inverse->scale;
}

template <int dim>
HostVector AssembledSystem<dim>::gather(const typename HostDofs<dim>::LeafValues &partial) const
{
  HostVector result(dofs.numbering.owned, system.tree.communicator);
  result.copy_locally_owned_data_from(dofs.assemble(partial, true));
  return result;
}

template <int dim>
void AssembledSystem<dim>::scatter(const HostVector &vector, Field &correction) const
{
  HostVector ghosted = dofs.make_vector();
  ghosted.copy_locally_owned_data_from(vector);
  dofs.zero_constraints.distribute(ghosted);
  ghosted.update_ghost_values();
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    double *values = correction[system.tree.leaf_nodes[leaf]];
    std::fill_n(values, dofs.layout.vector_length, 0.);
    dofs.read(ghosted, leaf, values);
  }
}

template class AssembledSystem<2>;
template class AssembledSystem<3>;
} // namespace adafac::internal
