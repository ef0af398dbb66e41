// The members of PatchTree that find out which corners, edges and faces its patches share.

#include "base/key_numbers.h"
#include "tree/patch_tree.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

namespace adafac::internal
{
PatchTree::Location PatchTree::locate(const Node &node, const int part) const
{
  const Index &side = node.layout->directions[part];
  const PartName name(*topology, node.place, edge_counts[node.place.level], side);
  const Index side_in_root = node.window.side_in_root(side);
  int n_around = topology->valence(name.coarse_part);
  for (int axis = 0; axis < dim; ++axis)
    n_around *= side[axis] != side_in_root[axis] ? 2 : 1;
  return {name.key, name.frame, n_around};
}

void PatchTree::make_entities(const std::vector<bool> &whole)
{
  entities.clear();
  entity_level_start = {0};
  copies.clear();
  node_entities.assign(nodes.size() * n_parts, -1);
  copies.reserve(node_entities.size());
  std::vector<std::pair<int, Exchange::Key>> candidates;
  for (int level = 0; level < n_levels(); ++level)
  {
    add_entities(level, whole, candidates);
    entity_level_start.push_back(static_cast<int>(entities.size()));
  }

  exchange.emplace(communicator, candidates, fan);
  for (Node &node : nodes)
    node.is_on_border = false;
  for (const auto &[entity, lowest] : exchange->shared())
    for (int c = entities[entity].first_copy; c < entities[entity].last_copy; ++c)
      nodes[copies[c].node].is_on_border = true;
  for (const auto &[entity, lowest] : exchange->shared())
    entities[entity].owned = lowest;
}

void PatchTree::add_entities(const int level,
                             const std::vector<bool> &whole,
                             std::vector<std::pair<int, Exchange::Key>> &candidates)
{
  const auto for_each_copy = [&](const auto &action) {
    for (int n = level_start[level]; n < level_start[level + 1]; ++n)
      for (int part = 0; part < n_parts; ++part)
        if (part == n_parts / 2 ? !whole[n] : !is_of_single_cells() || !nodes[n].layout->part_slots[part].empty())
          action(Copy{n, part}, node_entities[std::size_t{1} * n * n_parts + part]);
  };

  struct Tally
  {
    int n_possible;
    int n_copies = 0;
    int n_whole = 0;
    int entity = -1;
  };
  std::vector<Tally> tallies;
  const std::size_t n_per_node = is_of_single_cells() ? 2 : n_parts / 2;
  KeyNumbers<Exchange::Key> numbers(n_per_node * (level_start[level + 1] - level_start[level]));
  for_each_copy([&](const Copy &copy, int &number) {
    const Location location = locate(nodes[copy.node], copy.part);
    number = numbers.number_of(location.key);
    if (number == static_cast<int>(tallies.size()))
      tallies.push_back({location.n_patches_around});
    ++tallies[number].n_copies;
    tallies[number].n_whole += whole[copy.node] ? 1 : 0;
  });

  // Entities follow their patches, which keeps a sum over their copies in the cache. Those that other ranks may hold
  // come last, in the order of their keys, which all ranks agree on.
  const auto is_local = [&](const int number) { return tallies[number].n_whole >= tallies[number].n_possible; };
  std::vector<int> order(tallies.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(std::stable_partition(order.begin(), order.end(), is_local), order.end(),
            [&](const int a, const int b) { return numbers.keys[a] < numbers.keys[b]; });
  int n_copies = static_cast<int>(copies.size());
  for (const int number : order)
  {
    Tally &tally = tallies[number];
    tally.entity = static_cast<int>(entities.size());
    entities.push_back({n_copies, n_copies, tally.n_possible});
    n_copies += tally.n_copies;
    if (!is_local(number))
      candidates.emplace_back(tally.entity, numbers.keys[number]);
  }

  copies.resize(n_copies);
  for_each_copy([&](const Copy &copy, int &number) {
    number = tallies[number].entity;
    copies[entities[number].last_copy++] = copy;
  });
}

void PatchTree::make_outlines()
{
  outlines.clear();
  KeyNumbers<std::array<std::uint8_t, 28>> numbers(nodes.size());
  Outline outline{nullptr, std::vector<std::optional<Frame>>(n_parts)};

  // The frames depend on the root alone, and on which of its sides a patch touches.
  const auto circumstances = [&](const int n) {
    const Place &place = nodes[n].place;
    unsigned int sides = 0;
    for (int axis = 0; axis < dim; ++axis)
      sides = 4 * sides + (place.position[axis] == 0 ? 2 : 0) +
              (place.position[axis] + 1 == edge_counts[place.level] ? 1 : 0);
    return std::tuple(is_of_single_cells() ? 0 : place.root, nodes[n].layout, sides, entity_of(n, n_parts / 2) < 0);
  };
  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
  {
    if (n > 0 && circumstances(n) == circumstances(n - 1))
    {
      nodes[n].outline = nodes[n - 1].outline;
      continue;
    }
    outline.layout = nodes[n].layout;
    for (int part = 0; part < n_parts; ++part)
      outline.frames[part] = entity_of(n, part) < 0 ? std::nullopt : std::optional(locate(nodes[n], part).frame);
    std::array<std::uint8_t, 28> key{{static_cast<std::uint8_t>(outline.layout->size)}};
    for (int part = 0; part < n_parts; ++part)
      key[part + 1] = outline.frames[part] ? outline.frames[part]->number() + 1 : 0;
    nodes[n].outline = numbers.number_of(key);
    if (nodes[n].outline == static_cast<int>(outlines.size()))
      outlines.push_back(outline);
  }
}

void PatchTree::combine_over_ranks(std::vector<double> &by_entity,
                                   const int first_level,
                                   const int last_level,
                                   const Combination combination) const
{
  const Exchange::Locator<double> value_of = [&](const int entity) {
    return Exchange::Segment<double>{&by_entity[entity], 1};
  };
  exchange->sum<double>(entity_level_start[first_level], entity_level_start[last_level + 1], {value_of}, counters,
                        combination);
}

void PatchTree::classify_entities()
{
  // Sums a number for each patch over all copies of each entity.
  const auto total = [&](const auto &contribution) {
    std::vector<double> sums(entities.size());
    for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
    {
      const double value = contribution(n);
      for (int part = 0; part < n_parts; ++part)
        if (const int entity = entity_of(n, part); entity >= 0)
          sums[entity] += value;
    }
    combine_over_ranks(sums, 0, n_levels() - 1, Combination::sum);
    return sums;
  };

  const auto n_copies = total([](int) { return 1.; });
  const auto n_patches = total([&](const int n) {
    const int interior = entity_of(n, n_parts / 2);
    return interior < 0 ? 1. : 1. / n_copies[interior];
  });
  const auto n_leaf_copies = total([&](const int n) { return nodes[n].is_leaf() ? 1. : 0.; });

  for (std::size_t e = 0; e < entities.size(); ++e)
  {
    Entity &entity = entities[e];
    entity.n_leaf_copies = static_cast<int>(n_leaf_copies[e]);
    entity.touches_refined = n_copies[e] > n_leaf_copies[e];
    entity.n_patches = static_cast<int>(std::lround(n_patches[e]));
  }
}

void PatchTree::find_hanging_parts()
{
  for (const Entity &entity : entities)
    if (entity.n_patches < entity.n_possible_patches)
      for (int c = entity.first_copy; c < entity.last_copy; ++c)
        nodes[copies[c].node].hanging |= 1U << copies[c].part;
}
} // namespace adafac::internal
