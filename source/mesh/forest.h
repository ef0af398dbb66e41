#pragma once

#include "mesh/domain.h"
#include "tree/field.h"

#include <deal.II/distributed/tria.h>

namespace adafac::internal
{
/**
 * The distributed mesh of patches: each of p4est's cells is a patch of `patch_size` Q1 cells per edge.
 *
 * A cell of the triangulation's level 0 is a cell of the coarse mesh, or a patch if that is larger. p4est only bisects,
 * so for k = 3 it is always a patch. The last patches of a box reach into its padding, and those that lie wholly there
 * are no leaves of the tree. Faces that end a root with a Dirichlet condition have the boundary id `dirichlet_id`.
 */
template <int dim>
class Forest
{
public:
  using Triangulation = dealii::parallel::distributed::Triangulation<dim>;
  using Cell = typename Triangulation::cell_iterator;

  static constexpr dealii::types::boundary_id dirichlet_id = 1;

  /// A periodic side has this id plus its number as a face.
  static constexpr dealii::types::boundary_id first_periodic_id = 2;

  /// A regular mesh on the given level, which counts from the coarse mesh.
  Forest(
    MPI_Comm communicator, const Domain<dim> &domain, const BoundaryConditions &conditions, int patch_size, int level);

  /// This rank's patches, in the order of the tree's leaves.
  const std::vector<Cell> &cells() const { return leaf_cells; }

  const PatchTree &tree() const { return *patch_tree; }
  const Triangulation &triangulation() const { return mesh; }
  PatchGeometry<dim> geometry(int leaf) const;

  /// The condition on a face of a leaf, or null if that face is inside the domain.
  const BoundaryConditions::Face *boundary_face(int leaf, unsigned int face) const;

  using Faces = std::vector<const BoundaryConditions::Face *>;

  /// The Dirichlet faces of the coarse mesh that hold a side of a patch. They may belong to other roots, as where a
  /// patch touches a re-entrant corner along an edge only.
  const Faces &dirichlet_faces(const Place &place, const Window &window, const Index &side) const;

  /// The vertices of a patch on such faces. deal.II's own search visits boundary faces only, and so misses the coarse
  /// side of a hanging edge.
  std::vector<Index> dirichlet_vertices(const Place &place) const;

  /// Calls action(cell, place) for this rank's patches and its ghosts.
  void for_each_relevant_cell(const std::function<void(const Cell &, const Place &)> &action) const;

  enum class Flag : char
  {
    keep,
    refine,
    coarsen
  };

  /// Takes the other leaves out of the tree, until the next adapt(). A solution, if there is one, follows.
  void keep_leaves(const std::vector<bool> &kept, Field &solution);

  /// This rank's cells in the patches that have been taken out.
  std::uint64_t n_dropped_cells = 0;

  /// The unknowns that adapt() would leave, 2:1 balance included. It tries the flags on a copy.
  std::uint64_t n_unknowns_after(const std::vector<Flag> &flags) const;

  /// Changes and repartitions the mesh. A solution is interpolated or injected, and needs make_continuous() afterwards.
  void adapt(const std::vector<Flag> &flags, Field *solution);

  /// A copy with the same partition, which it keeps under refinement, and with deal.II's multigrid levels.
  std::unique_ptr<Triangulation> copy_with_levels() const;

  const Domain<dim> &domain;
  const BoundaryConditions &conditions;
  const int initial_level;

private:
  void make_coarse_mesh(int level);
  void place_curved_vertices();
  std::unique_ptr<Triangulation> copy(typename Triangulation::Settings settings) const;
  std::unique_ptr<PatchTree> make_tree(const Triangulation &triangulation, std::vector<Cell> &cells) const;
  const BoundaryConditions::Face *boundary_face(const Place &place, const Window &window, unsigned int face) const;

  const int k;
  const PatchLayout &layout;
  dealii::Triangulation<dim> coarse_mesh;
  std::vector<Place> coarse_places;
  std::map<unsigned int, Faces> dirichlet_by_coarse_part;
  Triangulation mesh;
  std::vector<Cell> leaf_cells;
  std::unique_ptr<PatchTree> patch_tree;

  /// By leaf, if the domain has curved cells. Those take long to evaluate.
  std::vector<PatchGeometry<dim>> curved_leaves;
};
} // namespace adafac::internal
