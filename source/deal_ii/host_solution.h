#pragma once

#include "deal_ii/host_dofs.h"
#include "discretization/discretization.h"

#include <adafac/solution.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/lac/vector.h>

#include <utility>
#include <vector>

namespace adafac::internal
{
/**
 * The Solution that users see. Its triangulation has a cell for each Q1 cell, no padding, and a partition of its own.
 * So every rank lists all patches, and fetches those that its cells lie in from their owners.
 */
template <int dim>
class HostSolution : public Solution<dim>
{
public:
  /// All ranks call the constructor and the two functions below together.
  explicit HostSolution(const Discretization<dim> &system);

  /// Copies the system's present solution and coefficient.
  void update();

  /// Adds values of the locally owned cells over each of this rank's leaves.
  std::vector<double> sum_by_leaf(const std::vector<double> &by_active_cell) const;

  const dealii::DoFHandler<dim> &get_dof_handler() const override { return dof_handler; }
  const dealii::AffineConstraints<double> &get_constraints() const override { return constraints; }
  const HostVector &get_vector() const override { return values; }
  dealii::Tensor<1, dim> get_coefficient(const unsigned int cell) const override { return coefficients.at(cell); }

private:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  struct Patch
  {
    Place place;
    unsigned int rank;

    /// On that rank; -1 if it has no active cell and has left the tree.
    int leaf;

    /// Our locally owned and ghost cells in it, with their indices in the patch.
    std::vector<std::pair<Cell, Index>> cells;
  };

  /// What a patch's owner sends, by vertex and by cell in lexicographic order.
  struct Contents;

  void list_patches();
  void make_mesh();

  /// The patch that a cell of the same level lies in, or null if the cell is refined.
  Patch *patch_at(const Place &cell);

  std::vector<Contents> fetch_patches() const;
  Contents contents_of(int leaf) const;

  const Discretization<dim> &system;
  const PatchLayout &layout;
  std::vector<Patch> patches;
  dealii::parallel::distributed::Triangulation<dim> mesh;
  dealii::DoFHandler<dim> dof_handler;
  dealii::AffineConstraints<double> constraints;
  HostVector values;
  std::vector<dealii::Tensor<1, dim>> coefficients;
};
} // namespace adafac::internal
