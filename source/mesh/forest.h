#pragma once

#include "mesh/domain.h"
#include "mesh/patch_store.h"
#include "tree/field.h"

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

namespace adafac::internal
{
/// The distributed mesh of patches, each of `patch_size` Q1 cells per edge, with its tree, geometry and boundary.
template <int dim>
class Forest
{
public:
  /// A regular mesh on the given level, which counts from the coarse mesh.
  Forest(
    MPI_Comm communicator, const Domain<dim> &domain, const BoundaryConditions &conditions, int patch_size, int level);

  /// All patches, also those that keep_leaves() has taken out of the tree.
  const PatchStore &patches() const { return *store; }

  /// The number of a leaf among this rank's patches.
  int patch_of(const int leaf) const { return leaf_patches[leaf]; }

  /// Over all ranks.
  double n_patches() const;

  const PatchTree &tree() const { return *patch_tree; }
  PatchGeometry<dim> geometry(int leaf) const;

  /// That of the geometry, and cheaper on a box.
  Spacing spacing(const int leaf) const
  {
    const PatchTree::Node &node = patch_tree->leaf(leaf);
    return domain.cells[node.place.root].is_box ? patch_tree->spacing(node) : geometry(leaf).spacing;
  }

  /// The condition on a face of a leaf, or null if that face is inside the domain.
  const BoundaryConditions::Face *boundary_face(int leaf, unsigned int face) const;

  using Faces = std::vector<const BoundaryConditions::Face *>;

  /// The Dirichlet faces of the coarse mesh that hold a side of a patch. They may belong to other roots, as where a
  /// patch touches a re-entrant corner along an edge only.
  const Faces &dirichlet_faces(const Place &place, const Window &window, const Index &side) const;

  /// If not, dirichlet_faces() are none for all sides of its patches.
  bool touches_dirichlet(const unsigned int root) const { return root_touches_dirichlet[root]; }

  /// The vertices of a patch on such faces. deal.II's own search visits boundary faces only, and so misses the coarse
  /// side of a hanging edge.
  std::vector<Index> dirichlet_vertices(const Place &place) const;

  /// Takes the other leaves out of the tree, until the next adapt(). Those of the fields that are not empty follow.
  void keep_leaves(const std::vector<bool> &kept, std::vector<Field *> fields);

  /// This rank's cells in the patches that have been taken out.
  std::uint64_t n_dropped_cells = 0;

  /// Whether the leaves' flags would make at most so many unknowns, with the balance and without any coarsening.
  bool stays_within(const std::vector<Flag> &flags, double n_unknowns) const;

  /// Changes and repartitions the mesh. Such fields are interpolated or injected, and need make_continuous()
  /// afterwards.
  void adapt(const std::vector<Flag> &flags, std::vector<Field *> fields = {});

  /// Repartitions a whole tree if its empty leaves make that worthwhile. adapt() knows them from keep_leaves().
  void rebalance(const std::vector<bool> &is_empty);

  const Domain<dim> &domain;
  const BoundaryConditions &conditions;
  const int initial_level;
  const PatchLayout &layout;

private:
  std::unique_ptr<PatchTree> make_tree(const std::vector<Place> &places) const;
  void plant_tree();
  void place_curved_vertices();

  /// Empties the fields into values by patch, and takes those off the list that are empty already.
  PatchStore::Values take_values(std::vector<Field *> &fields) const;
  void restore_values(const PatchStore::Values &values, const std::vector<Field *> &fields) const;

  /// From flags by leaf to balanced ones by patch.
  std::vector<Flag> balanced(const std::vector<Flag> &flags) const;

  const MPI_Comm communicator;
  const int k;
  std::map<unsigned int, Faces> dirichlet_by_coarse_part;
  std::vector<bool> root_touches_dirichlet;
  std::unique_ptr<PatchStore> store;
  std::unique_ptr<PatchTree> patch_tree;
  std::vector<int> leaf_patches;

  /// By leaf, if the domain has curved cells. Those take long to evaluate.
  std::vector<PatchGeometry<dim>> curved_leaves;
};
} // namespace adafac::internal
