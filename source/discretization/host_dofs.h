#pragma once

#include "mesh/forest.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace adafac::internal
{
using HostVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// deal.II's view of the discrete space: FE_Q_iso_Q1 DoFs and their constraints. The cycles do not need it.
template <int dim>
class HostDofs
{
public:
  using Indices = std::vector<dealii::types::global_dof_index>;

  /// Writes a leaf's patch vector.
  using LeafValues = std::function<void(int leaf, double *values)>;

  explicit HostDofs(const Forest<dim> &forest);

  /// A leaf's DoFs in lexicographic order.
  Indices indices(const int leaf) const { return indices(forest.cells()[leaf]); }

  /// Hanging and periodic vertices, and those together with zero Dirichlet values. The first call is slow.
  const dealii::AffineConstraints<double> &hanging_constraints() const;
  const dealii::AffineConstraints<double> &zero_constraints() const;

  /// A zero vector with room for the locally relevant DoFs.
  HostVector make_vector() const;

  /// Sums partial values over the leaves, with the constraints applied or without.
  HostVector assemble(const LeafValues &partial, bool constrained) const;

  /// Reads a leaf's values from a vector whose ghosts are up to date.
  void read(const HostVector &vector, int leaf, double *values) const;

  const Forest<dim> &forest;
  const PatchLayout &layout;
  dealii::DoFHandler<dim> dof_handler;
  dealii::IndexSet relevant;

private:
  Indices indices(const typename Forest<dim>::Cell &cell) const;

  /// Not yet closed.
  void make_hanging_constraints(dealii::AffineConstraints<double> &constraints) const;

  /// The DoFs on the sides of a box that hang on nothing but coarser padding.
  std::set<dealii::types::global_dof_index> dofs_beside_padding() const;

  std::vector<unsigned int> lexicographic_order;
  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner;
  mutable std::optional<dealii::AffineConstraints<double>> hanging;
  mutable std::optional<dealii::AffineConstraints<double>> zero;
};
} // namespace adafac::internal
