#pragma once

#include "tree/patch_tree.h"

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

namespace adafac::internal
{
/// Which slots of a patch's array belong to each of its entities, in the order that all copies agree on.
class TracePattern
{
public:
  using SlotsOfPart = std::function<std::vector<int>(const PatchLayout &layout, int part, const Frame &frame)>;

  TracePattern(const PatchTree &tree, const SlotsOfPart &slots_of_part);

  /// The pattern of a vector.
  explicit TracePattern(const PatchTree &tree);

  /// A single value for each entity, whose slot is the number of the part.
  static TracePattern one_per_part(const PatchTree &tree);

  struct Slots
  {
    std::vector<int> all;
    std::vector<int> part_start;
  };
  std::vector<Slots> by_outline;

  /**
   * Of a vector's pattern, drops the vertices inside refined patches that only one rank's leaves reach, from a level
   * on. That rank's sums are complete there. The other holders get wrong values, which their own operators and
   * transfers never use. All ranks call it together.
   */
  TracePattern only_where_ranks_meet(const PatchTree &tree, int first_level) const;

  const Slots &of(const PatchTree &tree, const int node) const
  {
    const auto own = by_node.find(node);
    return own != by_node.end() ? own->second : by_outline[tree.nodes[node].outline];
  }

private:
  std::map<int, Slots> by_node;
};

/// The vertices of a part, without its rim, in the agreed order.
std::vector<Index> vertices_of_part(const PatchLayout &layout, int part, const Frame &frame);

/**
 * The boundary values of patches, side by side. A patch stores its partial sums while it is in the cache, sum()
 * completes them over all patches and ranks, and the patch loads them on its next visit. Patches never write to each
 * other.
 */
template <typename Number>
class BasicTraces
{
public:
  using Filter = std::function<bool(const PatchTree::Entity &)>;

  /// Covers the levels in [first_level, last_level], and only the entities that pass the filter.
  BasicTraces(
    const PatchTree &tree, const TracePattern &pattern, int first_level, int last_level, const Filter &filter = {});

  BasicTraces(const PatchTree &tree, const TracePattern &pattern)
    : BasicTraces(tree, pattern, 0, tree.n_levels() - 1)
  {}

  /// Whether the node has an entity that is covered. The functions below do nothing for other nodes.
  bool covers(const int node) const { return length(node) > 0; }

  void store(int node, const Number *patch_values);
  void clear(int node);

  /// Stores a boundary and leaves zeros in its place.
  void take(int node, Number *patch_values);

  /// Calls action(slot, value) for a patch's boundary.
  template <typename Action>
  void for_each(const int node, const Action &action) const
  {
    const Number *trace = values_of(node);
    const int *slot = slots(node).data();
    for (std::size_t i = 0, end = length(node); i < end; ++i)
      action(slot[i], trace[i]);
  }

  void load(const int node, Number *patch_values) const
  {
    for_each(node, [=](const int slot, const Number value) { patch_values[slot] = value; });
  }
  void subtract_from(const int node, Number *patch_values) const
  {
    for_each(node, [=](const int slot, const Number value) { patch_values[slot] -= value; });
  }

  std::size_t length(const int node) const { return node_start[node - first_node + 1] - node_start[node - first_node]; }
  const Number *values_of(const int node) const { return values.data() + node_start[node - first_node]; }
  Number *values_of(const int node) { return values.data() + node_start[node - first_node]; }
  Number *values_of(const PatchTree::Copy &copy);

  /// Sums on their way over the ranks. The patches on the border must have stored theirs, and the others may do so
  /// until finish().
  class Transit
  {
  public:
    Transit(std::vector<BasicTraces *> all,
            int first_level,
            int last_level,
            Combination combination = Combination::sum);

    /// Call it now and then during other work, which lets later rounds start.
    void advance() { messages.advance(); }

    /// Call it once.
    void finish();

  private:
    /// Adds up this rank's own copies of what travels.
    std::vector<Exchange::Locator<Number>> gather() const;
    void combine(BasicTraces &traces, int begin, int end, bool of_shared) const;

    const std::vector<BasicTraces *> all;
    const PatchTree &tree;
    const int first;
    const int last;
    const Combination combination;
    Exchange::Transit<Number> messages;
  };

  /// Completes the sums in one exchange: of all levels, or of one.
  void sum() { Transit({this}, first_level, last_level).finish(); }
  void sum(const int level) { Transit({this}, level, level).finish(); }

  /// The same with the largest value in place of the sum.
  void maximise() { Transit({this}, first_level, last_level, Combination::maximum).finish(); }

  /// Calls pass(true), which must store the patches on the border, and pass(false) for the others while those travel.
  template <typename Pass>
  void sum_behind(const int first, const int last, const Pass &pass)
  {
    if (!tree.exchange->shared().empty())
      pass(true);
    Transit transit({this}, first, last);
    pass(false);
    transit.finish();
  }

private:
  const std::vector<int> &slots(const int node) const { return pattern.of(tree, node).all; }
  Exchange::Segment<Number> first_copy(int entity);

  /// Gives all this rank's copies of the entities in [first, last) their combined values: of the shared ones, or the
  /// others.
  template <typename Combine>
  void combine_copies(int first, int last, bool of_shared, const Combine &combine);

  const PatchTree &tree;
  const TracePattern &pattern;
  const int first_level;
  const int last_level;
  const int first_node;
  const int first_entity;

  std::vector<std::uint32_t> node_start;

  /// By entity: its values, its copies, and the first of those in `copy_start`.
  struct Sum
  {
    int length;
    int n_copies;
    int first;
    bool is_shared = false;
  };
  std::vector<Sum> sums;
  std::vector<std::uint32_t> copy_start;
  BasicArray<Number> values;
};

using Traces = BasicTraces<double>;
} // namespace adafac::internal
