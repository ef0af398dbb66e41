#pragma once

#include "kernels/transfer.h"
#include "tree/exchange.h"
#include "tree/indices.h"
#include "tree/place.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// Slots of a patch vector, in ascending order.
using VertexSet = std::vector<int>;

/// A leaf patch as the mesh describes it.
struct Leaf
{
  Place place;

  /// The slots of the vertices with a prescribed value. It suffices that one of the patches around a vertex names it.
  std::vector<int> dirichlet;

  /// Whether some of its cells are refined or belong to other ranks. Their operator is zero in this patch.
  bool partial = false;

  /// For a partial leaf, the cells that it does have. The others may then also lie in coarser leaves.
  CellMask cells = {};
};

/**
 * This rank's leaf patches and all their ancestors. Level l has patches of min(q k^l, patch size) cells per edge, so
 * the levels go on below the root patches as a chain that ends with q cells per edge of a root. q is what is left of
 * the patch size without its factors k, and is 1 except in the Preconditioner.
 *
 * Each patch keeps its own copy of its boundary. A corner, edge or face with all its copies is an *entity*, and so is
 * the interior of a patch that several ranks hold.
 */
class PatchTree
{
public:
  /// See Exchange.
  static constexpr int default_fan = 8;

  PatchTree(MPI_Comm communicator,
            std::shared_ptr<const CoarseTopology> topology,
            int k,
            int patch_size,
            const std::vector<Leaf> &leaves,
            int fan = default_fan);
  PatchTree(const PatchTree &) = delete;
  PatchTree &operator=(const PatchTree &) = delete;

  /// Drops the other leaves, and the patches above them alone. What hangs and what is prescribed stays as it is.
  void keep_leaves(const std::vector<bool> &kept);

  struct Node
  {
    Place place;
    Window window;
    const PatchLayout *layout = nullptr;
    const Transfer *transfer = nullptr; ///< To the parent.
    int parent = -1;
    int child_number = 0;
    int leaf = -1;
    std::vector<NodeIndex> children;

    /// Whether other ranks hold some of its entities too.
    bool is_on_border = false;

    int outline = 0;
    std::uint32_t hanging = 0;

    /// Never null. Nodes with equal sets share one.
    const VertexSet *dirichlet = nullptr;

    /// Never null. The vertices that hang beside missing cells, though all patches around their part exist.
    const VertexSet *hanging_inside = nullptr;

    bool is_leaf() const { return leaf >= 0; }
    bool is_hanging(const int part) const { return (hanging >> part & 1U) != 0; }

    bool hangs(const int slot) const
    {
      return is_hanging(layout->part_of(layout->vertex_at(slot))) ||
             std::binary_search(hanging_inside->begin(), hanging_inside->end(), slot);
    }

    /// Zeroes a patch vector where vertices hang or have a prescribed value.
    void keep_free(double *values) const;
  };

  /// How a patch sees its entities. Few outlines serve all patches.
  struct Outline
  {
    const PatchLayout *layout;

    /// By part; none for an interior that is no entity.
    std::vector<std::optional<Frame>> frames;
  };

  struct Copy
  {
    int node;
    int part;
  };

  struct Entity
  {
    int first_copy = 0;
    int last_copy = 0;

    /// It hangs if it has fewer patches than this.
    int n_possible_patches = 0;

    /// Over all ranks.
    int n_patches = 0;
    int n_leaf_copies = 0;
    bool touches_refined = false;

    /// Whether this rank is the lowest that holds it.
    bool owned = true;
  };

  /// Whether the mesh is just its coarse cells. Their edges and faces hold no vertex, and are then no entities.
  bool is_of_single_cells() const { return n_levels() == 1 && topology->box.cells[0] == 1; }

  /// The entity of a part, or -1.
  int entity_of(const int node, const int part) const { return node_entities[std::size_t{1} * node * n_parts + part]; }

  /// Completes one value for each entity of some levels over the ranks.
  void
  combine_over_ranks(std::vector<double> &by_entity, int first_level, int last_level, Combination combination) const;

  /// Whether this is the one copy, over all ranks, that stands for a part.
  bool owns(int node, int part) const;

  /// The edge lengths of a patch's cells, exact on boxes and a mean otherwise.
  Spacing spacing(const Node &node) const;

  /// Free vertices over all ranks: of the leaves, and of all patches on the levels from `first_level` up.
  std::uint64_t n_unknowns() const { return unknowns; }
  std::uint64_t n_free_vertices(int first_level) const;
  std::uint64_t n_free_vertices_on(const int level) const { return static_cast<std::uint64_t>(free_vertices[level]); }

  /// The vertices of this rank's patches that other ranks hold too.
  std::uint64_t n_replicated_vertices() const;

  /// The number of patches of a level along an edge of a coarse cell.
  std::uint64_t patches_per_edge(const int level) const { return edge_counts[level]; }

  /// Users count levels from the coarse mesh, which is this level of the tree.
  int base_level() const { return topology->box.level; }

  int level_of(const int leaf_number) const { return leaf(leaf_number).place.level - base_level(); }
  int finest_mesh_level() const { return n_levels() - 1 - base_level(); }

  int n_levels() const { return static_cast<int>(level_start.size()) - 1; }
  int n_leaves() const { return static_cast<int>(leaf_nodes.size()); }
  const Node &leaf(const int number) const
  {
    AssertIndexRange(static_cast<std::size_t>(number), leaf_nodes.size());
    return nodes[leaf_nodes[number]];
  }
  const Node &leaf(NodeIndex) const = delete;

  LeafIndex leaf_of(const NodeIndex node) const { return LeafIndex(nodes[node].leaf); }

  const MPI_Comm communicator;
  const std::shared_ptr<const CoarseTopology> topology;
  const int dim;
  const int k;
  const int patch_size;
  const int n_parts;

  /// Nodes and entities are sorted by level; these vectors hold the start of each level and the end of the last.
  std::vector<Node> nodes;
  std::vector<int> level_start;
  std::vector<int> leaf_nodes;

  std::vector<Entity> entities;
  std::vector<int> entity_level_start;
  std::vector<Copy> copies;
  std::vector<Outline> outlines;

  std::optional<Exchange> exchange;
  mutable Counters counters;

private:
  struct Location
  {
    Exchange::Key key;
    Frame frame;
    int n_patches_around;
  };

  Location locate(const Node &node, int part) const;

  void make_nodes(const std::vector<Leaf> &leaves);

  /// By node, whether all its cells are here, so that no other copy of it exists.
  std::vector<bool> find_whole_nodes(const std::vector<Leaf> &leaves) const;

  void make_entities(const std::vector<bool> &whole);
  void add_entities(int level, const std::vector<bool> &whole, std::vector<std::pair<int, Exchange::Key>> &candidates);
  void make_outlines();
  void classify_entities();
  void find_hanging_parts();
  void find_hanging_inside(const std::vector<Leaf> &leaves);
  void find_dirichlet_vertices(const std::vector<Leaf> &leaves);
  void count_vertices();

  const int fan;
  std::vector<std::uint64_t> edge_counts;
  std::vector<int> node_entities;
  std::set<VertexSet> vertex_sets;
  std::uint64_t unknowns = 0;
  std::vector<double> free_vertices;
};
} // namespace adafac::internal
