#include "tree/patch_tree.h"

#include "base/parallel.h"
#include "kernels/shared_shapes.h"
#include "tree/traces.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace adafac::internal
{
namespace
{
int n_vertices_in_window(const PatchTree::Node &node, const int part)
{
  const PatchLayout &layout = *node.layout;
  int count = 1;
  for (int axis = 0; axis < layout.dim; ++axis)
    if (const int side = layout.directions[part][axis]; side == 0)
      count *= std::min(node.window.cells[axis], layout.size - 1);
    else if (side > 0 && node.window.cells[axis] < layout.size)
      count = 0;
  return count;
}
} // namespace

void PatchTree::Node::keep_free(double *values) const
{
  for (int part = 0; hanging >> part != 0; ++part)
    if (is_hanging(part))
      for (const int slot : layout->part_slots[part])
        values[slot] = 0.;
  for (const VertexSet *set : {dirichlet, hanging_inside})
    for (const int slot : *set)
      values[slot] = 0.;
}

PatchTree::PatchTree(MPI_Comm communicator,
                     std::shared_ptr<const CoarseTopology> coarse_topology,
                     const int k,
                     const int patch_size,
                     const std::vector<Leaf> &leaves,
                     const int fan)
  : communicator(communicator)
  , topology(std::move(coarse_topology))
  , dim(topology->dim)
  , k(k)
  , patch_size(patch_size)
  , n_parts(power(3, dim))
  , fan(fan)
{
  make_nodes(leaves);
  make_entities(find_whole_nodes(leaves));
  make_outlines();
  classify_entities();
  find_hanging_parts();
  find_hanging_inside(leaves);
  find_dirichlet_vertices(leaves);
  count_vertices();
}

void PatchTree::keep_leaves(const std::vector<bool> &kept)
{
  std::vector<bool> stays(nodes.size());
  for (int leaf = 0; leaf < n_leaves(); ++leaf)
    for (int n = leaf_nodes[leaf]; kept[leaf] && n >= 0 && !stays[n]; n = nodes[n].parent)
      stays[n] = true;

  // For each old number, and the one past the end, the number of nodes that stay before it.
  std::vector<int> numbers{0};
  for (const bool counts : stays)
    numbers.push_back(numbers.back() + (counts ? 1 : 0));

  std::vector<Node> remaining;
  std::vector<bool> whole;
  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
    if (stays[n])
    {
      whole.push_back(entity_of(n, n_parts / 2) < 0);
      Node &node = remaining.emplace_back(std::move(nodes[n]));
      node.children.clear();
      if (node.parent >= 0)
      {
        node.parent = numbers[node.parent];
        remaining[node.parent].children.emplace_back(numbers[n]);
      }
    }
  nodes = std::move(remaining);
  for (int &start : level_start)
    start = numbers[start];
  for (const int n : std::exchange(leaf_nodes, {}))
    if (stays[n])
    {
      nodes[numbers[n]].leaf = n_leaves();
      leaf_nodes.push_back(numbers[n]);
    }

  make_entities(whole);
  make_outlines();
  classify_entities();
  count_vertices();
}

void PatchTree::make_nodes(const std::vector<Leaf> &leaves)
{
  int finest = 0;
  for (const Leaf &leaf : leaves)
    finest = std::max(finest, leaf.place.level);
  finest = static_cast<int>(global_maximum(finest, communicator));

  std::vector<int> sizes{patch_size};
  while (sizes[0] % k == 0)
    sizes[0] /= k;
  edge_counts = {1};
  for (int level = 1; level <= finest; ++level)
  {
    edge_counts.push_back(edge_counts.back() * (sizes.back() == patch_size ? k : 1));
    sizes.push_back(std::min(sizes.back() * k, patch_size));
  }

  // Links count within a level until all levels are complete.
  std::vector<std::vector<Node>> levels(finest + 1);
  std::vector<int> refined_roots(topology->roots.size(), -1);
  for (std::size_t number = 0; number < leaves.size(); ++number)
  {
    const Place &target = leaves[number].place;
    int parent = -1;
    for (int level = 0; level <= target.level; ++level)
    {
      Node node;
      node.place = {target.root, level, {}};
      node.parent = parent;
      for (int axis = dim - 1; axis >= 0; --axis)
      {
        node.place.position[axis] = target.position[axis] / (edge_counts[target.level] / edge_counts[level]);
        node.child_number = node.child_number * k + static_cast<int>(node.place.position[axis] % k);
      }

      int found = -1;
      if (level == target.level)
        node.leaf = static_cast<int>(number);
      else if (level == 0)
        found = refined_roots[target.root];
      else
        for (const int sibling : levels[level - 1][parent].children)
          if (levels[level][sibling].child_number == node.child_number && !levels[level][sibling].is_leaf())
            found = sibling;

      if (found < 0)
      {
        found = static_cast<int>(levels[level].size());
        levels[level].push_back(node);
        if (level == 0)
          refined_roots[target.root] = found;
        else
          levels[level - 1][parent].children.emplace_back(found);
      }
      parent = found;
    }
  }

  level_start = {0};
  leaf_nodes.resize(leaves.size());
  for (int level = 0; level <= finest; ++level)
  {
    level_start.push_back(level_start.back() + static_cast<int>(levels[level].size()));
    const PatchLayout *layout = &shared_layout(dim, k, sizes[level]);
    const Transfer *transfer = level > 0 ? &shared_transfer(*layout, shared_layout(dim, k, sizes[level - 1])) : nullptr;
    for (Node &node : levels[level])
    {
      node.window = Window(*topology, *layout, node.place);
      node.layout = layout;
      node.transfer = transfer;
      node.parent += level > 0 ? level_start[level - 1] : 0;
      for (NodeIndex &child : node.children)
        child = NodeIndex(child + level_start[level + 1]);
      if (node.is_leaf())
        leaf_nodes[node.leaf] = static_cast<int>(nodes.size());
      nodes.push_back(std::move(node));
    }
  }
}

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

std::vector<bool> PatchTree::find_whole_nodes(const std::vector<Leaf> &leaves) const
{
  std::vector<bool> whole(nodes.size());
  for (int n = static_cast<int>(nodes.size()) - 1; n >= 0; --n)
  {
    const Node &node = nodes[n];
    if (node.is_leaf())
    {
      whole[n] = !leaves[node.leaf].partial;
      continue;
    }
    const int cells_per_child = nodes[node.children[0]].layout->block_cells;
    int n_children = 1;
    for (int axis = 0; axis < dim; ++axis)
      n_children *= (node.window.cells[axis] + cells_per_child - 1) / cells_per_child;
    whole[n] = std::count_if(node.children.begin(), node.children.end(),
                             [&](const int child) { return whole[child]; }) == n_children;
  }
  return whole;
}

void PatchTree::make_entities(const std::vector<bool> &whole)
{
  entities.clear();
  entity_level_start.clear();
  copies.clear();
  std::vector<std::pair<int, Exchange::Key>> candidates;
  node_entities.assign(nodes.size() * n_parts, -1);
  for (int level = 0; level < n_levels(); ++level)
  {
    struct Record
    {
      Exchange::Key key;
      Copy copy;
      int n_patches_around;
    };
    std::vector<Record> records;
    records.reserve(std::size_t{1} * n_parts * (level_start[level + 1] - level_start[level]));
    for (int n = level_start[level]; n < level_start[level + 1]; ++n)
      for (int part = 0; part < n_parts; ++part)
        if (part != n_parts / 2 || !whole[n])
        {
          const Location location = locate(nodes[n], part);
          records.push_back({location.key, {n, part}, location.n_patches_around});
        }
    std::stable_sort(records.begin(), records.end(), [](const Record &a, const Record &b) { return a.key < b.key; });

    entity_level_start.push_back(static_cast<int>(entities.size()));
    for (auto record = records.begin(); record != records.end();)
    {
      const Record &first = *record;
      const int number = static_cast<int>(entities.size());
      Entity &entity = entities.emplace_back();
      entity.first_copy = static_cast<int>(copies.size());
      int n_whole = 0;
      for (; record != records.end() && record->key == first.key; ++record)
      {
        copies.push_back(record->copy);
        node_entities[std::size_t{1} * record->copy.node * n_parts + record->copy.part] = number;
        n_whole += whole[record->copy.node] ? 1 : 0;
      }
      entity.last_copy = static_cast<int>(copies.size());
      if (n_whole < first.n_patches_around)
        candidates.emplace_back(number, first.key);
    }
  }
  entity_level_start.push_back(static_cast<int>(entities.size()));

  exchange.emplace(communicator, candidates, fan);
  for (const auto &[entity, lowest] : exchange->shared())
    entities[entity].owned = lowest;
}

void PatchTree::make_outlines()
{
  outlines.clear();
  std::map<Outline, int> numbers;
  Outline outline{nullptr, std::vector<std::optional<Frame>>(n_parts)};
  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
  {
    outline.layout = nodes[n].layout;
    for (int part = 0; part < n_parts; ++part)
      outline.frames[part] = entity_of(n, part) < 0 ? std::nullopt : std::optional(locate(nodes[n], part).frame);
    const auto [entry, is_new] = numbers.try_emplace(outline, outlines.size());
    if (is_new)
      outlines.push_back(outline);
    nodes[n].outline = entry->second;
  }
}

void PatchTree::classify_entities()
{
  // Sums a number over all copies of each entity.
  const TracePattern one_per_part = TracePattern::one_per_part(*this);
  Traces traces(*this, one_per_part);
  const auto total = [&](const auto &contribution) {
    for (const Entity &entity : entities)
      for (int c = entity.first_copy; c < entity.last_copy; ++c)
        *traces.values_of(copies[c]) = contribution(copies[c]);
    traces.sum();
    std::vector<double> sums;
    for (const Entity &entity : entities)
      sums.push_back(*traces.values_of(copies[entity.first_copy]));
    return sums;
  };

  const auto n_copies = total([](const Copy &) { return 1.; });
  const auto n_patches = total([&](const Copy &copy) {
    const int interior = entity_of(copy.node, n_parts / 2);
    return interior < 0 ? 1. : 1. / n_copies[interior];
  });
  const auto n_leaf_copies = total([&](const Copy &copy) { return nodes[copy.node].is_leaf() ? 1. : 0.; });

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
    if (const Copy &first = copies[entity.first_copy];
        entity.n_patches < locate(nodes[first.node], first.part).n_patches_around)
      for (int c = entity.first_copy; c < entity.last_copy; ++c)
        nodes[copies[c].node].hanging |= 1U << copies[c].part;
}

void PatchTree::count_vertices()
{
  std::vector<double> counts(n_levels() + 1);
  for (int n = 0; n < static_cast<int>(nodes.size()); ++n)
  {
    const PatchLayout &layout = *nodes[n].layout;
    std::array<int, 27> n_dirichlet{};
    for (const int slot : *nodes[n].dirichlet)
      ++n_dirichlet[layout.part_of(layout.vertex_at(slot))];
    for (int part = 0; part < n_parts; ++part)
      if (!nodes[n].is_hanging(part) && owns(n, part))
      {
        const int entity = entity_of(n, part);
        const auto n_vertices = static_cast<double>(n_vertices_in_window(nodes[n], part) - n_dirichlet[part]);
        counts[nodes[n].place.level] += n_vertices;
        if (entity < 0 ? nodes[n].is_leaf() : entities[entity].n_leaf_copies > 0)
          counts.back() += n_vertices;
      }
  }
  global_sum(counts, communicator);
  unknowns = static_cast<std::uint64_t>(counts.back());
  free_vertices.assign(counts.begin(), counts.end() - 1);
}

bool PatchTree::owns(const int node, const int part) const
{
  const int entity = entity_of(node, part);
  if (entity < 0)
    return true;

  // A periodic patch may hold several copies.
  const Copy &first = copies[entities[entity].first_copy];
  return entities[entity].owned && first.node == node && first.part == part;
}

std::uint64_t PatchTree::n_free_vertices(const int first_level) const
{
  return static_cast<std::uint64_t>(std::accumulate(free_vertices.begin() + first_level, free_vertices.end(), 0.));
}

std::uint64_t PatchTree::n_replicated_vertices() const
{
  std::uint64_t count = 0;
  for (const auto &[entity, lowest] : exchange->shared())
    if (const Copy &copy = copies[entities[entity].first_copy]; copy.part == n_parts / 2)
      count += nodes[copy.node].layout->vertices.size();
  return count;
}

Spacing PatchTree::spacing(const Node &node) const
{
  Spacing lengths = topology->roots[node.place.root].extents;
  for (int axis = 0; axis < dim; ++axis)
    lengths[axis] /= static_cast<double>(edge_counts[node.place.level]) * node.layout->size;
  return lengths;
}
} // namespace adafac::internal
