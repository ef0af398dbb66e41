#include "tree/traces.h"

#include "base/parallel.h"
#include "base/text.h"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <numeric>
#include <utility>

namespace adafac::internal
{
std::vector<Index> vertices_of_part(const PatchLayout &layout, const int part, const Frame &frame)
{
  Index origin{};
  for (int axis = 0; axis < layout.dim; ++axis)
    origin[axis] = layout.directions[part][axis] > 0 ? layout.size : 0;
  std::vector<Index> vertices = frame.points(1, layout.size - 1);
  for (Index &vertex : vertices)
    vertex = vertex + origin;
  return vertices;
}

TracePattern::TracePattern(const PatchTree &tree, const SlotsOfPart &slots_of_part)
{
  for (const PatchTree::Outline &outline : tree.outlines)
  {
    Slots &slots = by_outline.emplace_back();
    slots.part_start = {0};
    for (int part = 0; part < tree.n_parts; ++part)
    {
      if (outline.frames[part])
        for (const int slot : slots_of_part(*outline.layout, part, *outline.frames[part]))
          slots.all.push_back(slot);
      slots.part_start.push_back(static_cast<int>(slots.all.size()));
    }
  }
}

TracePattern::TracePattern(const PatchTree &tree)
  : TracePattern(tree, [](const PatchLayout &layout, const int part, const Frame &frame) {
    std::vector<int> slots;
    for (const Index &vertex : vertices_of_part(layout, part, frame))
      slots.push_back(layout.vertex_slot(vertex));
    return slots;
  })
{}

TracePattern TracePattern::one_per_part(const PatchTree &tree)
{
  return {tree, [](const PatchLayout &, const int part, const Frame &) { return std::vector<int>{part}; }};
}

TracePattern TracePattern::only_where_ranks_meet(const PatchTree &tree, const int first_level) const
{
  const int last_level = tree.n_levels() - 2;
  if (n_ranks(tree.communicator) == 1 || first_level > last_level)
    return *this;

  const int interior = tree.n_parts / 2;
  std::map<int, Array> reached;
  Traces counts(tree, *this, first_level, last_level);
  for (int n = tree.level_start[last_level + 1] - 1; n >= tree.level_start[first_level]; --n)
    if (tree.entity_of(n, interior) >= 0)
    {
      Array &marks = reached[n] = Array(tree.nodes[n].layout->vector_length);
      for (const int c : tree.nodes[n].children)
      {
        // No interpolation reaches further than the linear one.
        const PatchTree::Node &child = tree.nodes[c];
        const Scratch everywhere(child.layout->vector_length, 1.);
        child.transfer->restrict_add(*child.transfer->linear, child.child_number, 1.,
                                     reached.count(c) > 0 ? reached[c].data() : everywhere.data(), marks.data());
      }
      for (std::size_t slot = 0; slot < marks.size(); ++slot)
        marks[slot] = marks[slot] > 0. ? 1 : 0;
      counts.store(n, marks.data());
    }
  counts.sum();

  TracePattern trimmed = *this;
  for (const auto &[n, marks] : reached)
  {
    const Slots &before = of(tree, n);
    Slots &after = trimmed.by_node[n] = {{}, {0}};
    for (int part = 0; part < tree.n_parts; ++part)
    {
      for (int i = before.part_start[part]; i < before.part_start[part + 1]; ++i)
        if (part != interior || counts.values_of(n)[i] > 1.)
          after.all.push_back(before.all[i]);
      after.part_start.push_back(static_cast<int>(after.all.size()));
    }
  }
  return trimmed;
}

template <typename Number>
BasicTraces<Number>::BasicTraces(
  const PatchTree &tree, const TracePattern &pattern, const int first_level, const int last_level, const Filter &filter)
  : tree(tree)
  , pattern(pattern)
  , first_level(first_level)
  , last_level(last_level)
  , first_node(tree.level_start[first_level])
  , first_entity(tree.entity_level_start[first_level])
{
  Assert(pattern.by_outline.size() == tree.outlines.size(), dealii::ExcMessage("The pattern is of another tree."));
  // Nodes are large, so the copies look up their parts in a compact list.
  const int n_nodes = tree.level_start[last_level + 1] - first_node;
  std::vector<const int *> part_starts(n_nodes);
  for (int i = 0; i < n_nodes; ++i)
    part_starts[i] = pattern.of(tree, first_node + i).part_start.data();

  const int last_entity = tree.entity_level_start[last_level + 1];
  node_start.resize(n_nodes + 1);
  sums.reserve(last_entity - first_entity);
  for (int e = first_entity; e < last_entity; ++e)
    if (const PatchTree::Entity &entity = tree.entities[e]; !filter || filter(entity))
    {
      const PatchTree::Copy &first = tree.copies[entity.first_copy];
      const int *start = part_starts[first.node - first_node] + first.part;
      sums.push_back({start[1] - start[0], entity.last_copy - entity.first_copy, 0});
      for (int c = entity.first_copy; c < entity.last_copy && start[1] > start[0]; ++c)
        node_start[tree.copies[c].node - first_node + 1] = part_starts[tree.copies[c].node - first_node][tree.n_parts];
    }
    else
      sums.push_back({});
  const std::map<int, bool> &shared = tree.exchange->shared();
  for (auto entry = shared.lower_bound(first_entity); entry != shared.end() && entry->first < last_entity; ++entry)
    sums[entry->first - first_entity].is_shared = true;
  require(std::accumulate(node_start.begin(), node_start.end(), std::uint64_t{0}) <=
            std::numeric_limits<std::uint32_t>::max(),
          "The boundaries of a rank's patches hold more values than it can number. Use more ranks.");
  std::partial_sum(node_start.begin(), node_start.end(), node_start.begin());
  values = BasicArray<Number>(node_start.back());

  copy_start.reserve(sums.empty() ? 0
                                  : tree.entities[last_entity - 1].last_copy - tree.entities[first_entity].first_copy);
  for (std::size_t i = 0; i < sums.size(); ++i)
  {
    sums[i].first = static_cast<int>(copy_start.size());
    for (int c = 0; c < sums[i].n_copies && sums[i].length > 0; ++c)
    {
      const PatchTree::Copy &copy = tree.copies[tree.entities[first_entity + i].first_copy + c];
      copy_start.push_back(node_start[copy.node - first_node] + part_starts[copy.node - first_node][copy.part]);
    }
  }
}

template <typename Number>
void BasicTraces<Number>::store(const int node, const Number *patch_values)
{
  Number *trace = values.data() + node_start[node - first_node];
  const int *slot = slots(node).data();
  for (std::size_t i = 0, end = length(node); i < end; ++i)
    trace[i] = patch_values[slot[i]];
}

template <typename Number>
void BasicTraces<Number>::take(const int node, Number *patch_values)
{
  Number *trace = values.data() + node_start[node - first_node];
  const int *slot = slots(node).data();
  for (std::size_t i = 0, end = length(node); i < end; ++i)
    trace[i] = std::exchange(patch_values[slot[i]], Number{0});
}

template <typename Number>
void BasicTraces<Number>::clear(const int node)
{
  std::fill_n(values.data() + node_start[node - first_node], length(node), Number{0});
}

template <typename Number>
Number *BasicTraces<Number>::values_of(const PatchTree::Copy &copy)
{
  return values.data() + node_start[copy.node - first_node] + pattern.of(tree, copy.node).part_start[copy.part];
}

template <typename Number>
Exchange::Segment<Number> BasicTraces<Number>::first_copy(const int entity)
{
  const Sum &sum = sums[entity - first_entity];
  return {sum.length > 0 ? values.data() + copy_start[sum.first] : nullptr, sum.length};
}

template <typename Number>
template <typename Combine>
void BasicTraces<Number>::combine_copies(const int first, const int last, const bool of_shared, const Combine &combine)
{
  // Most entities are a few values long, too short for a call or for SIMD to pay.
  Number *all = values.data();
  for (int entity = first; entity < last; ++entity)
  {
    const auto [length, n_copies, first_start, is_shared] = sums[entity - first_entity];
    if (is_shared != of_shared || n_copies == 1)
      continue;
    const std::uint32_t *starts = copy_start.data() + first_start;
    if (n_copies == 2)
      for (int i = 0; i < length; ++i)
        all[starts[0] + i] = all[starts[1] + i] = combine(all[starts[0] + i], all[starts[1] + i]);
    else
      for (int i = 0; i < length; ++i)
      {
        Number total = all[starts[0] + i];
        for (int c = 1; c < n_copies; ++c)
          total = combine(total, all[starts[c] + i]);
        for (int c = 0; c < n_copies; ++c)
          all[starts[c] + i] = total;
      }
  }
}

template <typename Number>
BasicTraces<Number>::Transit::Transit(std::vector<BasicTraces *> traces,
                                      const int first_level,
                                      const int last_level,
                                      const Combination combination)
  : all(std::move(traces))
  , tree(all.front()->tree)
  , first(tree.entity_level_start[first_level])
  , last(tree.entity_level_start[last_level + 1])
  , combination(combination)
  , messages(*tree.exchange, first, last, gather(), tree.counters, combination)
{
  Assert(first_level >= all[0]->first_level && last_level <= all[0]->last_level,
         dealii::ExcMessage("The traces do not cover these levels."));
}

template <typename Number>
void BasicTraces<Number>::Transit::combine(BasicTraces &traces,
                                           const int begin,
                                           const int end,
                                           const bool of_shared) const
{
  if (combination == Combination::sum)
    traces.combine_copies(begin, end, of_shared, std::plus<>());
  else
    traces.combine_copies(begin, end, of_shared, [](const Number a, const Number b) { return std::max(a, b); });
}

template <typename Number>
std::vector<Exchange::Locator<Number>> BasicTraces<Number>::Transit::gather() const
{
  std::vector<Exchange::Locator<Number>> locators;
  const std::map<int, bool> &shared = tree.exchange->shared();
  for (BasicTraces *traces : all)
  {
    for (auto entry = shared.lower_bound(first); entry != shared.end() && entry->first < last; ++entry)
      combine(*traces, entry->first, entry->first + 1, true);
    locators.emplace_back([traces](const int entity) { return traces->first_copy(entity); });
  }
  return locators;
}

template <typename Number>
void BasicTraces<Number>::Transit::finish()
{
  constexpr int chunk = 512;
  for (BasicTraces *traces : all)
    parallel_for(0, (last - first + chunk - 1) / chunk, [&](const int i) {
      combine(*traces, first + i * chunk, std::min(last, first + (i + 1) * chunk), false);
    });
  messages.finish();

  // The exchange leaves its result in the first copy.
  const std::map<int, bool> &shared = tree.exchange->shared();
  for (auto entry = shared.lower_bound(first); entry != shared.end() && entry->first < last; ++entry)
    for (BasicTraces *traces : all)
      traces->combine_copies(entry->first, entry->first + 1, true, [](const Number total, Number) { return total; });
}

template class BasicTraces<double>;
template class BasicTraces<float>;
} // namespace adafac::internal
