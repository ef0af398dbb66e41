#pragma once

#include "deal_ii/dof_numbering.h"
#include "mesh/forest.h"

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <functional>
#include <memory>
#include <vector>

namespace adafac::internal
{
using HostVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// The discrete space in terms of deal.II's vectors and constraints. The cycles do not need it.
template <int dim>
class HostDofs
{
public:
  /// Writes a leaf's patch vector.
  using LeafValues = std::function<void(int leaf, double *values)>;

  /// All ranks call it together.
  HostDofs(const Forest<dim> &forest, DofNumbering::Vertices vertices);

  /// A zero vector with room for the locally relevant DoFs.
  HostVector make_vector() const { return HostVector(partitioner); }

  /// Adds a leaf's partial values to such a vector, with the zero constraints applied or without.
  void add(int leaf, const double *values, bool constrained, HostVector &sum) const;

  /// The same for all leaves of all ranks.
  HostVector assemble(const LeafValues &partial, bool constrained) const;

  /// Overwrites the numbered vertices of a leaf from a vector whose ghosts are up to date.
  void read(const HostVector &vector, int leaf, double *values) const;

  const Forest<dim> &forest;
  const PatchLayout &layout;
  const DofNumbering numbering;

  /// Of the hanging vertices, and of those together with zero Dirichlet values.
  dealii::AffineConstraints<double> hanging_constraints;
  dealii::AffineConstraints<double> zero_constraints;

private:
  /// By slot; invalid where a vertex has no DoF.
  std::vector<DofNumbering::Dof> dofs_of(int patch) const;

  void constrain_hanging_vertices(int leaf);

  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner;
};
} // namespace adafac::internal
