#pragma once

#include "tree/patch_tree.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
/**
 * Fits the cells of a user's DoFHandler into patches. A cell of degree p is p^dim Q1 cells, and a patch holds the
 * locally owned active cells that lie a fixed number of levels below one ancestor. Its other cells count as zero.
 */
template <int dim>
class UserPatches
{
public:
  using Cell = typename dealii::DoFHandler<dim>::cell_iterator;

  /// All ranks call it together. Throws an Error if the element, the mesh or the constraints do not suit.
  UserPatches(const dealii::DoFHandler<dim> &dof_handler,
              const dealii::AffineConstraints<double> &constraints,
              MPI_Comm communicator);

  /// A locally owned DoF, by its slot in a patch and its index on this rank.
  struct Dof
  {
    int slot;
    unsigned int local;
  };

  struct Patch
  {
    /// Each with its first vertex in the patch.
    std::vector<std::pair<Cell, Index>> cells;

    /// Each free DoF is in one patch, and each constrained one in all that have it.
    std::vector<Dof> unknowns;
    std::vector<Dof> constrained;

    /// The slots of DoFs that are tied to others.
    std::vector<int> tied;
  };

  const int degree;
  const std::size_t n_owned;

  /// By leaf.
  std::vector<Patch> patches;
  std::optional<PatchTree> tree;

private:
  /// The number of levels between a patch's ancestor and its cells that makes a sweep cheapest.
  int choose_depth(const dealii::DoFHandler<dim> &dof_handler, MPI_Comm communicator) const;

  std::vector<Leaf> collect_cells(const dealii::DoFHandler<dim> &dof_handler, int depth);
  void collect_dofs(const dealii::DoFHandler<dim> &dof_handler,
                    const dealii::AffineConstraints<double> &constraints,
                    int depth,
                    std::vector<Leaf> &leaves);
  void check_ties() const;

  const PatchLayout &layout_at(int user_level, int depth) const;
};
} // namespace adafac::internal
