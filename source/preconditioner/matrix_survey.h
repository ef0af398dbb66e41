#pragma once

#include "preconditioner/user_patches.h"

#include <vector>

namespace adafac::internal
{
/**
 * What a user's matrix says of one component's eps, reaction and Robin terms.
 *
 * Constraints and other ranks hide some of it. A cell that cannot be read takes the values of its neighbours, which is
 * close enough for a preconditioner.
 */
template <int dim>
class MatrixSurvey
{
public:
  /// All ranks call it together. Throws an Error if the matrix has a negative reaction.
  MatrixSurvey(const UserDofs<dim> &dofs, UserComponent<dim> &component, const UserPatches<dim> &patches);

  /// By active cell, for the locally owned ones.
  std::vector<double> eps;
  std::vector<double> reactions;

  /// Whether a cell's eps comes from entries that are its alone.
  std::vector<bool> is_certain;

  /// By local index, what the row sums have beyond the reaction; empty if that is nothing.
  std::vector<double> robin;

private:
  struct Cell
  {
    unsigned int number;
    double volume;

    /// The volume times the products of the gradients of the unit cell's coordinates.
    dealii::SymmetricTensor<2, dim> metric;

    /// Whether a constraint or a neighbour that is not ours changes its rows.
    bool is_disturbed;
  };

  /// Integrals over the unit cell, of a shape function, of its square, and of the square of its derivative along each
  /// axis.
  struct Shape
  {
    double integral;
    double mass;
    dealii::Tensor<1, dim> stiffness;
    bool is_inner;
  };

  void integrate_shapes(const dealii::FiniteElement<dim> &element);
  void list_cells(UserComponent<dim> &component, const UserPatches<dim> &patches);
  void read_reactions();
  void read_robin_terms();
  void read_eps();
  double eps_across(std::size_t cell) const;
  void fill_gaps(std::vector<double> &by_active_cell) const;

  /// Calls action(shape, local index) for the owned DoFs of a cell.
  template <typename Action>
  void for_each_owned(std::size_t cell, const Action &action) const;

  const UserDofs<dim> &dofs;
  std::vector<Shape> shapes;
  std::vector<Cell> cells;
  std::vector<GlobalDof> dofs_of_cells;

  /// By local index.
  enum Mark : unsigned char
  {
    on_boundary = 1,
    near_constraint = 2,
    not_free = 4
  };
  std::vector<unsigned char> marks;
};
} // namespace adafac::internal
