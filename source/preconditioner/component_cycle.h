#pragma once

#include "multigrid/cycle_choice.h"
#include "preconditioner/low_order_operators.h"
#include "preconditioner/sparse_component.h"

#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// The Preconditioner of one component. All ranks make the same calls.
template <int dim>
class ComponentCycle
{
public:
  using Data = typename Preconditioner<dim>::AdditionalData;

  /// Builds the tree.
  ComponentCycle(const UserDofs<dim> &dofs, UserComponent<dim> &&component);

  /// Builds the rest, and replaces what an earlier call has built.
  void set_operator(const UserDofs<dim> &dofs,
                    UserComponent<dim> &&component,
                    bool has_matrix,
                    UsersCoefficient<dim> coefficient,
                    const Data &data);

  /// Reads and writes the component's own DoFs only.
  template <typename Number>
  void vmult(Number *dst, const Number *src) const;

  SolverParameters parameters;

private:
  bool suits_sparse_levels(const CycleChoice &choice) const;
  void find_constrained_diagonal(const UserDofs<dim> &dofs);

  /// Over the free DoFs of all ranks.
  template <typename Term>
  double sum_of(const Term &term) const;

  UserPatches<dim> user;
  const PatchTree &tree;
  LeafOperators operators;

  /// One of these two.
  std::unique_ptr<Cycle> cycle;
  std::optional<SparseComponent<dim>> sparse;

  std::vector<std::pair<unsigned int, double>> constrained_diagonal;
};
} // namespace adafac::internal
