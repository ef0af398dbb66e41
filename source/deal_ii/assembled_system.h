#pragma once

#include "deal_ii/host_dofs.h"
#include "discretization/discretization.h"
#include "multigrid/sparse_inverse.h"
#include "solver/assembled_cycle.h"

#include <optional>

namespace adafac::internal
{
/// The leaf operators as one Trilinos matrix with its inverse. It serves a baseline and the fallback.
template <int dim>
class AssembledSystem
{
public:
  AssembledSystem(const Discretization<dim> &system, SparseInverse::Kind kind);

  /// For a CycleSolver to fall back on.
  static LastResort last_resort(const Discretization<dim> &system);

  /// The interface of deal.II's solvers, for vectors without ghosts.
  void vmult(HostVector &result, const HostVector &u) const;
  const SparseInverse &preconditioner() const { return *inverse; }

  /// Between patch vectors and vectors without ghosts.
  HostVector gather(const typename HostDofs<dim>::LeafValues &partial) const;
  void scatter(const HostVector &vector, Field &correction) const;

private:
  const Discretization<dim> &system;
  const HostDofs<dim> dofs;
  dealii::TrilinosWrappers::SparseMatrix matrix;
  std::optional<SparseInverse> inverse;
};
} // namespace adafac::internal
