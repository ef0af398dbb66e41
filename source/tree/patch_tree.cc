#include "tree/patch_tree.h"

#include "base/parallel.h"
#include "kernels/shared_shapes.h"

#include <array>
#include <numeric>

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
  Assert(k >= 2 && patch_size >= 1, dealii::ExcMessage("A patch needs a cell, and refinement a factor."));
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
  AssertDimension(kept.size(), leaf_nodes.size());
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
  nodes.reserve(std::accumulate(levels.begin(), levels.end(), std::size_t{0},
                                [](const std::size_t sum, const auto &level) { return sum + level.size(); }));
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
    levels[level] = std::vector<Node>();
  }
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
  Assert(part >= 0 && part < n_parts, dealii::ExcIndexRange(part, 0, n_parts));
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
