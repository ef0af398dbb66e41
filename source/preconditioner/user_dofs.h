#pragma once

#include <adafac/preconditioner_input.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/lac/affine_constraints.h>

#include <vector>

namespace adafac::internal
{
using GlobalDof = dealii::types::global_dof_index;

/// The DoFs that a user's vectors and matrix have, and what holds for each. It lives for one initialize().
template <int dim>
class UserDofs
{
public:
  static constexpr unsigned int not_owned = dealii::numbers::invalid_unsigned_int;

  /// `matrix` may be null. All ranks call it together.
  UserDofs(const dealii::DoFHandler<dim> &dof_handler,
           const dealii::AffineConstraints<double> &constraints,
           const dealii::ComponentMask &mask,
           const AnyMatrix *matrix,
           MPI_Comm communicator);

  /// The position in this rank's part of a vector.
  unsigned int local(const GlobalDof dof) const
  {
    if (is_contiguous)
      return dof - first_owned < n_owned ? dof - first_owned : not_owned;
    return owned.is_element(dof) ? owned.index_within_set(dof) : not_owned;
  }

  /// Null unless the DoF is constrained.
  const auto *line_of(const GlobalDof dof) const { return constraints.get_constraint_entries(dof); }

  /// By the constraints, or on its own rank by the matrix.
  bool is_prescribed(const GlobalDof dof) const
  {
    if (const auto *line = line_of(dof))
      return line->empty();
    return !rows.empty() && local(dof) != not_owned && !rows[local(dof)].has_couplings;
  }

  /// By local position, whether a DoF is neither constrained nor prescribed.
  std::vector<bool> list_free() const;

  /// The row must be owned.
  double entry(const GlobalDof row, const GlobalDof column) const
  {
    return matrix->entry(row - first_of_block, column - first_of_block);
  }

  const dealii::DoFHandler<dim> &dof_handler;
  const MPI_Comm communicator;
  std::vector<unsigned int> components;
  dealii::IndexSet owned;
  unsigned int n_owned = 0;

  /// By local position; empty without a matrix.
  std::vector<AnyMatrix::Row> rows;

private:
  void read_rows();

  const dealii::AffineConstraints<double> &constraints;
  const AnyMatrix *const matrix;
  bool is_contiguous = true;
  GlobalDof first_owned = 0;
  GlobalDof first_of_block = 0;
};

/// One component of a user's element.
template <int dim>
class UserComponent
{
public:
  /// Throws an Error if its element does not suit.
  UserComponent(const dealii::FiniteElement<dim> &whole, unsigned int number);

  /// Those of a cell, in lexicographic order. They last until the next call.
  const std::vector<GlobalDof> &dofs_of(const typename dealii::DoFHandler<dim>::cell_iterator &cell);

  const dealii::FiniteElement<dim> &element;
  const int degree;

private:
  std::vector<unsigned int> positions;
  std::vector<GlobalDof> of_all_components;
  std::vector<GlobalDof> own;
};
} // namespace adafac::internal
