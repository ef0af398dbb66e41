#pragma once

#include "kernels/transfer.h"
#include "tree/coarse_topology.h"
#include "tree/exchange.h"

#include <optional>

namespace adafac::internal
{
/// Where a patch lies: in which coarse cell, on which level, and at which position among that level's patches.
struct Place
{
  unsigned int root = 0;
  int level = 0;
  std::array<std::uint64_t, 3> position{};
};

/// A leaf patch as the mesh describes it.
struct Leaf
{
  Place place;

  /// A bit for each part on which the solution is prescribed.
  std::uint32_t dirichlet = 0;

  /// Whether some of its cells are refined or belong to other ranks. Their operator is zero in this patch.
  bool partial = false;
};

/**
 * This rank's leaf patches and all their ancestors. Level l has patches of min(k^l, patch size) cells per edge, so the
 * levels go on below the root patches as a chain that ends at the coarse mesh.
 *
 * Each patch keeps its own copy of its boundary. A corner, edge or face with all its copies is an *entity*, and so is
 * the interior of a patch that several ranks hold.
 */
class PatchTree
{
public:
  PatchTree(MPI_Comm communicator,
            std::shared_ptr<const CoarseTopology> topology,
            int k,
            int patch_size,
            const std::vector<Leaf> &leaves,
            int fan = 8);

  struct Node
  {
    Place place;
    const PatchLayout *layout = nullptr;
    const Transfer *transfer = nullptr; ///< To the parent.
    int parent = -1;
    int child_number = 0;
    int leaf = -1;
    std::vector<int> children;

    int outline = 0;
    std::uint32_t hanging = 0;
    std::uint32_t dirichlet = 0;

    bool is_leaf() const { return leaf >= 0; }
    bool is_hanging(const int part) const { return (hanging >> part & 1U) != 0; }
    bool is_free(const int part) const { return ((hanging | dirichlet) >> part & 1U) == 0; }
  };

  /// How a patch sees its entities. Few outlines serve all patches.
  struct Outline
  {
    const PatchLayout *layout;

    /// By part; none for an interior that is no entity.
    std::vector<std::optional<Frame>> frames;

    bool operator<(const Outline &other) const
    {
      return std::tie(layout->size, frames) < std::tie(other.layout->size, other.frames);
    }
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

    /// Over all ranks.
    int n_leaf_copies = 0;
    bool touches_refined = false;

    /// Whether this rank is the lowest that holds it.
    bool owned = true;
  };

  /// The entity of a part, or -1.
  int entity_of(const int node, const int part) const { return node_entities[std::size_t{1} * node * n_parts + part]; }

  /// Whether this is the one copy, over all ranks, that stands for a part.
  bool owns(int node, int part) const;

  /// The id of the smallest part of the coarse mesh that contains a part of a patch.
  unsigned int coarse_part(const Node &node, int part) const;

  /// The edge lengths of a patch's cells, exact on boxes and a mean otherwise.
  Spacing spacing(const Node &node) const;

  /// Free vertices over all ranks: of the leaves, and of all patches on the levels from `first_level` up.
  std::uint64_t n_unknowns() const { return unknowns; }
  std::uint64_t n_free_vertices(int first_level) const;

  /// The vertices of this rank's patches that other ranks hold too.
  std::uint64_t n_replicated_vertices() const;

  /// The number of patches of a level along an edge of a coarse cell.
  std::uint64_t patches_per_edge(const int level) const { return edge_counts[level]; }

  int n_levels() const { return static_cast<int>(level_start.size()) - 1; }
  int n_leaves() const { return static_cast<int>(leaf_nodes.size()); }
  const Node &leaf(const int number) const { return nodes[leaf_nodes[number]]; }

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
  void make_entities(const std::vector<Leaf> &leaves, int fan);
  void make_outlines();
  void classify_entities();
  void count_vertices();

  std::vector<std::uint64_t> edge_counts;
  std::vector<int> node_entities;
  std::uint64_t unknowns = 0;
  std::vector<double> free_vertices;
};
} // namespace adafac::internal
