#pragma once

#include "preconditioner/user_dofs.h"
#include "tree/patch_tree.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace adafac::internal
{
/**
 * Fits one component of a user's DoFHandler into patches. A cell of degree p is p^dim Q1 cells, and a patch holds the
 * locally owned active cells that lie a fixed number of levels below one ancestor. Its other cells count as zero.
 */
template <int dim>
class UserPatches
{
public:
  using Cell = typename dealii::DoFHandler<dim>::cell_iterator;

  /// All ranks call it together. Throws an Error if the element, the mesh or the constraints do not suit.
  UserPatches(const UserDofs<dim> &dofs, UserComponent<dim> &component);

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

    /// The DoFs that are tied to others, by their slots.
    std::vector<std::pair<int, GlobalDof>> tied;
  };

  /// A constraint u_0 = sum of w_i u_i that no constant meets, as one that fixes the mean.
  struct MeanValue
  {
    /// Where u_0 lies, on one rank; -1 on the others.
    int leaf = -1;
    int slot = 0;

    /// Of this rank's DoFs by their local index, and the sum over all ranks.
    std::vector<double> weights;
    double sum_of_weights = 0;
  };

  /// Whether a cell's face is a periodic one.
  bool is_on_seam(const Cell &cell, unsigned int face) const;

  const int degree;

  /// Whether patches stay so empty at any size that a SparseComponent would be quicker.
  bool is_thin = false;

  std::optional<MeanValue> mean_value;

  /// By leaf.
  std::vector<Patch> patches;
  std::optional<PatchTree> tree;

private:
  /// The number of levels between a patch's ancestor and its cells that makes a sweep cheapest. It sets `is_thin`.
  int choose_depth(const dealii::DoFHandler<dim> &dof_handler, MPI_Comm communicator);

  std::vector<Leaf> collect_cells(const dealii::DoFHandler<dim> &dof_handler, int depth);
  void collect_dofs(const UserDofs<dim> &dofs, UserComponent<dim> &component, int depth, std::vector<Leaf> &leaves);
  void explain_ties(const UserDofs<dim> &dofs);
  void note_mean_value(const UserDofs<dim> &dofs, int leaf, int slot, GlobalDof dof);
  void check_seams() const;
  [[noreturn]] void refuse_tie(int leaf, int slot) const;
  const PatchLayout &layout_at(int user_level, int depth) const;

  /// By root and face.
  std::set<std::pair<unsigned int, unsigned int>> seam_faces;
};
} // namespace adafac::internal
