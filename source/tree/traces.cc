#include "tree/traces.h"

#include "base/parallel.h"

#include <algorithm>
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
  const auto part_start = [&](const PatchTree::Copy &copy) {
    return pattern.by_outline[tree.nodes[copy.node].outline].part_start.data() + copy.part;
  };

  const int last_entity = tree.entity_level_start[last_level + 1];
  node_start.resize(tree.level_start[last_level + 1] - first_node + 1);
  for (int e = first_entity; e < last_entity; ++e)
  {
    const PatchTree::Entity &entity = tree.entities[e];
    const int *start = part_start(tree.copies[entity.first_copy]);
    entity_lengths.push_back(!filter || filter(entity) ? start[1] - start[0] : 0);
    for (int c = entity.first_copy; c < entity.last_copy && entity_lengths.back() > 0; ++c)
      node_start[tree.copies[c].node - first_node + 1] = slots(tree.copies[c].node).size();
  }
  for (std::size_t n = 1; n < node_start.size(); ++n)
    node_start[n] += node_start[n - 1];
  values = BasicArray<Number>(node_start.back());

  if (first_entity == last_entity)
    return;
  copy_base = tree.entities[first_entity].first_copy;
  for (int c = copy_base; c < tree.entities[last_entity - 1].last_copy; ++c)
    copy_start.push_back(node_start[tree.copies[c].node - first_node] + *part_start(tree.copies[c]));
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
  return values.data() + node_start[copy.node - first_node] +
         pattern.by_outline[tree.nodes[copy.node].outline].part_start[copy.part];
}

template <typename Number>
Exchange::Segment<Number> BasicTraces<Number>::first_copy(const int entity)
{
  const int length = entity_lengths[entity - first_entity];
  return {length > 0 ? values.data() + copy_start[tree.entities[entity].first_copy - copy_base] : nullptr, length};
}

template <typename Number>
void BasicTraces<Number>::combine_copies(const int entity, const Combination combination)
{
  const auto [total, length] = first_copy(entity);
  for (int c = tree.entities[entity].first_copy + 1; c < tree.entities[entity].last_copy && length > 0; ++c)
    combine(combination, length, values.data() + copy_start[c - copy_base], total);
}

template <typename Number>
void BasicTraces<Number>::spread(const int entity)
{
  const auto [total, length] = first_copy(entity);
  for (int c = tree.entities[entity].first_copy + 1; c < tree.entities[entity].last_copy && length > 0; ++c)
    std::copy_n(total, length, values.data() + copy_start[c - copy_base]);
}

template <typename Number>
void BasicTraces<Number>::sum(const std::vector<BasicTraces *> &all,
                              const int first_level,
                              const int last_level,
                              const Combination combination)
{
  const PatchTree &tree = all.front()->tree;
  const int first = tree.entity_level_start[first_level];
  const int last = tree.entity_level_start[last_level + 1];

  constexpr int chunk = 512;
  std::vector<Exchange::Locator<Number>> locators;
  for (BasicTraces *traces : all)
  {
    parallel_for(0, (last - first + chunk - 1) / chunk, [&](const int i) {
      for (int entity = first + i * chunk; entity < std::min(last, first + (i + 1) * chunk); ++entity)
      {
        traces->combine_copies(entity, combination);
        traces->spread(entity);
      }
    });
    locators.emplace_back([traces](const int entity) { return traces->first_copy(entity); });
  }

  tree.exchange->sum(first, last, locators, tree.counters, combination);

  const std::map<int, bool> &shared = tree.exchange->shared();
  for (auto entry = shared.lower_bound(first); entry != shared.end() && entry->first < last; ++entry)
    for (BasicTraces *traces : all)
      traces->spread(entry->first);
}

template class BasicTraces<double>;
template class BasicTraces<float>;
} // namespace adafac::internal
