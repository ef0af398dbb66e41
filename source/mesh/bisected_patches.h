#pragma once

#include "mesh/domain.h"
#include "mesh/patch_store.h"

#include <deal.II/distributed/tria.h>

#include <functional>
#include <memory>
#include <vector>

namespace adafac::internal
{
/**
 * The patches for k = 2, each of which is a cell of a p4est forest.
 *
 * A cell of the triangulation's level 0 is a cell of the coarse mesh, or a patch if that is larger. The last patches of
 * a box reach into its padding, and those that lie wholly there are cells but no `places`.
 */
template <int dim>
class BisectedPatches : public PatchStore
{
public:
  using Triangulation = dealii::parallel::distributed::Triangulation<dim>;
  using Cell = typename Triangulation::cell_iterator;

  /// Of the faces that end a root with a Dirichlet condition.
  static constexpr dealii::types::boundary_id dirichlet_id = 1;

  /// A regular mesh on the given level, which counts from the coarse mesh.
  BisectedPatches(MPI_Comm communicator,
                  const Domain<dim> &domain,
                  const BoundaryConditions &conditions,
                  const PatchLayout &layout,
                  int level);

  void adapt(const std::vector<Flag> &flags,
             const std::vector<unsigned int> &weights,
             int n_fields,
             Values &values) override;

  /// Calls action(cell, place) for this rank's patches and its ghosts.
  void for_each_relevant_cell(const std::function<void(const Cell &, const Place &)> &action) const;

  /// A copy with the same partition, which it keeps under refinement, and with deal.II's multigrid levels.
  std::unique_ptr<Triangulation> copy_with_levels() const;

  /// In the order of the places.
  std::vector<Cell> cells;

private:
  /// A periodic side has this id plus its number as a face.
  static constexpr dealii::types::boundary_id first_periodic_id = 2;

  void list_patches();
  void set_flags(const std::vector<Flag> &flags);

  /// By active cell, its number among the places, or -1.
  std::vector<int> number_cells() const;

  const std::vector<int> periodic_axes;
  dealii::Triangulation<dim> coarse_mesh;
  std::vector<Place> coarse_places;
  Triangulation mesh;
};
} // namespace adafac::internal
