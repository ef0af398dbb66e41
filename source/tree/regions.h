#pragma once

#include "base/disjoint_sets.h"
#include "tree/traces.h"

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace adafac::internal
{
/**
 * The connected regions of some of the leaves' cells, over all ranks. Cells are connected if they share a vertex, or
 * if a hanging vertex of one is interpolated from a vertex of the other.
 *
 * The regions that span several ranks come first, and have the same number on all ranks. The others are known to their
 * own rank alone.
 */
class Regions
{
public:
  static constexpr int none = -1;

  /// What a chosen cell connects: all its corners, or its first corner with the next one along each axis whose bit is
  /// set in the mask. A higher bit chooses that corner alone.
  enum class Joins
  {
    corners,
    edges
  };

  Regions(const PatchTree &tree, const std::function<CellMask(int leaf)> &chosen_cells, Joins joins = Joins::corners);

  int size() const { return n_regions; }

  /// Of a value for each region, over all ranks.
  double sum(const std::function<double(int region)> &value_of) const;

  /// How many regions pass a test, and how many free vertices they have, over all ranks.
  using Test = std::function<bool(int region)>;
  std::uint64_t count(const Test &test) const;
  std::uint64_t count_unknowns(const Test &test) const;

  /// By slot; empty if no region touches the patch.
  const std::vector<int> &of_vertices(const int leaf) const { return labels[tree.leaf_nodes[leaf]]; }

  /// The region of a chosen cell.
  int of_cell(int leaf, int cell) const;

  /// Calls action(slot, region) for the vertices of a leaf that lie in a region.
  template <typename Action>
  void for_each_vertex(const int leaf, const Action &action) const
  {
    const std::vector<int> &own = of_vertices(leaf);
    for (int slot = 0; slot < static_cast<int>(own.size()); ++slot)
      if (own[slot] != none)
        action(slot, own[slot]);
  }

  /// By region, the complete sum of the partial sums that write(leaf, values) gives.
  std::vector<double> totals(const std::function<void(int leaf, double *values)> &write) const;

  /// Adds a leaf's partial sums, such as a load or a residual, to the regions of its vertices.
  void add_up(int leaf, const double *partial, std::vector<double> &by_region) const;

  /// Completes a value for each region over all ranks.
  void complete(std::vector<double> &by_region, Combination combination = Combination::sum) const;

private:
  void label_cells(int node, const CellMask &chosen, DisjointSets &sets);
  void label_edges(int node, const CellMask &chosen, DisjointSets &sets);
  void tie_hanging_vertices(int node, DisjointSets &sets);

  /// Calls action(node, slot, name) with the largest name among the copies of each labelled vertex on a patch boundary.
  /// A label's name is `first_name` plus the label.
  void compare_copies(std::uint64_t first_name, const std::function<void(int, int, std::uint64_t)> &action);

  void join_patches(DisjointSets &sets);
  void join_ranks();
  void relabel(const std::vector<int> &numbers);
  int &label(int node, int slot);

  const PatchTree &tree;
  const bool is_first_rank;

  /// By node and slot: for the leaves, and for the parents of hanging vertices.
  std::vector<std::vector<int>> labels;
  int n_regions = 0;
  int n_shared = 0;
};

/**
 * The prescribed values that each region touches. They decide its fate: a region without one floats, one with a single
 * value is a dead end, and only one with several can carry a flux by itself.
 */
class BoundaryValues
{
public:
  /// visit(add) calls add(region, value) for this rank's values. All ranks call it together.
  using Add = std::function<void(int region, double value)>;
  BoundaryValues(const Regions &regions, const std::function<void(const Add &)> &visit);

  bool has_any(const int region) const { return highest[region] >= -negated_lowest[region]; }
  std::optional<double> only_value(const int region) const
  {
    return highest[region] == -negated_lowest[region] ? std::optional(highest[region]) : std::nullopt;
  }

private:
  std::vector<double> highest;
  std::vector<double> negated_lowest;
};
} // namespace adafac::internal
