#include "tree/regions.h"

#include "base/parallel.h"
#include "tree/hanging_vertices.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

namespace adafac::internal
{
namespace
{
/// Gives a vertex a label, or joins that to the one it has.
void attach(int &label, const int other, DisjointSets &sets)
{
  if (label == Regions::none)
    label = other;
  else if (label != other)
    sets.unite(label, other);
}
} // namespace

Regions::Regions(const PatchTree &tree, const std::function<CellMask(int)> &chosen_cells, const Joins joins)
  : tree(tree)
  , is_first_rank(this_rank(tree.communicator) == 0)
  , labels(tree.nodes.size())
{
  DisjointSets sets;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    if (joins == Joins::corners)
      label_cells(tree.leaf_nodes[leaf], chosen_cells(leaf), sets);
    else
      label_edges(tree.leaf_nodes[leaf], chosen_cells(leaf), sets);
    tie_hanging_vertices(tree.leaf_nodes[leaf], sets);
  }
  join_patches(sets);
  if (n_ranks(tree.communicator) > 1)
    join_ranks();
}

int &Regions::label(const int n, const int slot)
{
  if (labels[n].empty())
    labels[n].assign(tree.nodes[n].layout->vector_length, none);
  return labels[n][slot];
}

void Regions::label_cells(const int n, const CellMask &chosen, DisjointSets &sets)
{
  AssertDimension(chosen.size(), tree.nodes[n].layout->cells.size());
  const PatchLayout &layout = *tree.nodes[n].layout;
  if (std::find(chosen.begin(), chosen.end(), 0) == chosen.end())
  {
    label(n, 0) = sets.add();
    for (const int slot : layout.vertex_slots)
      labels[n][slot] = labels[n][0];
    return;
  }

  // A run of cells along x touches a stretch of each row of vertices around it.
  for (auto row = chosen.begin(); row != chosen.end(); row += layout.size)
    for (auto first = std::find(row, row + layout.size, 1); first != row + layout.size;)
    {
      const auto last = std::find(first, row + layout.size, 0);
      const Index &cell = layout.cells[first - chosen.begin()];
      int &at_first_vertex = label(n, layout.vertex_slots[layout.vertex_number(cell)]);
      const int run = at_first_vertex == none ? sets.add() : at_first_vertex;
      for (std::size_t c = 0; c < layout.corners.size(); c += 2)
      {
        const int *slots = &layout.vertex_slots[layout.vertex_number(cell + layout.corners[c])];
        int previous = run;
        for (int i = 0; i <= last - first; ++i)
          if (int &present = labels[n][slots[i]]; present != previous)
          {
            attach(present, run, sets);
            previous = present;
          }
      }
      first = std::find(last, row + layout.size, 1);
    }
}

void Regions::label_edges(const int n, const CellMask &chosen, DisjointSets &sets)
{
  const PatchLayout &layout = *tree.nodes[n].layout;
  AssertDimension(chosen.size(), layout.cells.size());
  if (std::all_of(chosen.begin(), chosen.end(), std::logical_not<>()))
    return;

  // A run of joined cells along x is one set. Along the other axes it labels the vertices that it leads to.
  std::vector<int> by_vertex(layout.vertices.size(), none);
  for (std::size_t first = 0; first < chosen.size(); first += layout.size)
  {
    const unsigned char *row = &chosen[first];
    int *own = &by_vertex[layout.vertex_number(layout.cells[first])];
    for (int x = 0, end = layout.size; x < end; ++x)
    {
      if (row[x] == 0)
        continue;
      const int run = own[x] = own[x] == none ? sets.add() : sets.leader(own[x]);
      const int start = x;
      for (int previous = run; x < end && (row[x] & 1U) != 0; ++x)
        if (int &next = own[x + 1]; next == none || next == previous)
          next = run;
        else
          sets.unite(previous = next, run);
      for (int axis = 1, stride = end + 1; axis < layout.dim; ++axis, stride *= end + 1)
        for (int i = start; i <= std::min(x, end - 1); ++i)
          if (int &next = own[i + stride]; next == none)
            next = (row[i] >> axis & 1U) != 0 ? run : none;
          else if ((row[i] >> axis & 1U) != 0 && next != run)
            sets.unite(next, run);
    }
  }
  label(n, 0) = none;
  for (std::size_t v = 0; v < by_vertex.size(); ++v)
    labels[n][layout.vertex_slots[v]] = by_vertex[v];
}

void Regions::tie_hanging_vertices(const int n, DisjointSets &sets)
{
  const PatchTree::Node &node = tree.nodes[n];
  const PatchLayout &layout = *node.layout;
  for (int part = 0; part < tree.n_parts && !labels[n].empty(); ++part)
    for (std::size_t i = 0; node.is_hanging(part) && i < layout.part_slots[part].size(); ++i)
    {
      const int slot = layout.part_slots[part][i];
      const Index &colour = layout.colours[slot / layout.block_length];
      const Index point = node.transfer->origin(node.child_number) + layout.vertex_at(slot) / layout.k;
      for (const Index &corner : layout.corners)
        if (labels[n][slot] != none && (nonzero_axes(corner) & ~nonzero_axes(colour)) == 0)
          attach(label(node.parent, node.transfer->coarse.vertex_slot(point + corner)), labels[n][slot], sets);
    }
}

void Regions::compare_copies(const std::uint64_t first_name, const std::function<void(int, int, std::uint64_t)> &action)
{
  // The traces hold the names plus one, so that zero stands for no label.
  const TracePattern pattern(tree);
  Traces traces(tree, pattern, 0, tree.n_levels() - 1,
                [](const PatchTree::Entity &entity) { return entity.n_leaf_copies > 0; });
  const int n_nodes = static_cast<int>(tree.nodes.size());
  const auto own_value = [&](const int n, const int slot) {
    return labels[n].empty() || labels[n][slot] == none ? 0. : static_cast<double>(first_name + labels[n][slot] + 1);
  };
  for (int n = 0; n < n_nodes; ++n)
    if (!labels[n].empty() && traces.covers(n))
    {
      const Scratch values(tree.nodes[n].layout->vector_length);
      traces.for_each(n, [&](const int slot, double) { values[slot] = own_value(n, slot); });
      traces.store(n, values);
    }
  traces.maximise();
  for (int n = 0; n < n_nodes; ++n)
    traces.for_each(n, [&](const int slot, const double largest) {
      if (largest != own_value(n, slot))
        action(n, slot, static_cast<std::uint64_t>(largest) - 1);
    });
}

void Regions::join_patches(DisjointSets &sets)
{
  const std::uint64_t first_name = exclusive_sum(sets.size(), tree.communicator);
  compare_copies(first_name, [&](const int n, const int slot, const std::uint64_t name) {
    if (name >= first_name && name < first_name + sets.size())
      attach(label(n, slot), static_cast<int>(name - first_name), sets);
  });
  relabel(sets.numbers());
}

void Regions::join_ranks()
{
  // A vertex that only another rank has labelled gets a label here that stands for that name.
  const std::uint64_t first_name = exclusive_sum(n_regions, tree.communicator);
  const int n_own = n_regions;
  std::map<std::uint64_t, int> stand_ins;
  std::set<std::pair<std::uint64_t, std::uint64_t>> links;
  compare_copies(first_name, [&](const int n, const int slot, const std::uint64_t name) {
    if (int &own = label(n, slot); own == none)
    {
      own = stand_ins.try_emplace(name, n_own + stand_ins.size()).first->second;
      links.emplace(name, name);
    }
    else
      links.emplace(first_name + own, name);
  });

  // Only regions that cross between ranks take part in this, and each rank joins them all.
  std::vector<std::uint64_t> words;
  for (const auto &[a, b] : links)
    words.insert(words.end(), {a, b});
  words = gather_everywhere(words, tree.communicator);
  std::map<std::uint64_t, int> members;
  DisjointSets sets;
  for (const std::uint64_t name : words)
    if (members.try_emplace(name, sets.size()).second)
      sets.add();
  for (std::size_t i = 0; i < words.size(); i += 2)
    sets.unite(members[words[i]], members[words[i + 1]]);
  const std::vector<int> shared = sets.numbers();
  n_shared = shared.empty() ? 0 : 1 + *std::max_element(shared.begin(), shared.end());

  std::vector<int> numbers(n_own + stand_ins.size());
  int next = n_shared;
  for (int own = 0; own < n_own; ++own)
  {
    const auto member = members.find(first_name + own);
    numbers[own] = member == members.end() ? next++ : shared[member->second];
  }
  for (const auto &[name, stand_in] : stand_ins)
    numbers[stand_in] = shared[members[name]];
  relabel(numbers);
  n_regions = next;
}

void Regions::relabel(const std::vector<int> &numbers)
{
  // With an entry for `none`, so that the loop has no branch to mispredict.
  std::vector<int> table{none};
  table.insert(table.end(), numbers.begin(), numbers.end());
  for (std::vector<int> &of_node : labels)
    for (int &value : of_node)
      value = table[value - none];
  n_regions = numbers.empty() ? 0 : 1 + *std::max_element(numbers.begin(), numbers.end());
}

int Regions::of_cell(const int leaf, const int cell) const
{
  Assert(!of_vertices(leaf).empty(), dealii::ExcMessage("The leaf has no chosen cell."));
  const PatchLayout &layout = *tree.leaf(leaf).layout;
  return of_vertices(leaf)[layout.vertex_slots[layout.vertex_number(layout.cells[cell])]];
}

double Regions::sum(const std::function<double(int)> &value_of) const
{
  double own = 0;
  for (int region = is_first_rank ? 0 : n_shared; region < n_regions; ++region)
    own += value_of(region);
  return global_sum(own, tree.communicator);
}

std::uint64_t Regions::count(const Test &test) const
{
  return std::llround(sum([&](const int region) { return test(region) ? 1. : 0.; }));
}

std::uint64_t Regions::count_unknowns(const Test &test) const
{
  std::vector<int> passes(n_regions - none);
  for (int region = 0; region < n_regions; ++region)
    passes[region - none] = test(region) ? 1 : 0;

  // Each copy of a vertex counts for its share.
  double sum = 0;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const PatchTree::Node &node = tree.leaf(leaf);
    const std::vector<int> &own = of_vertices(leaf);
    const Scratch is_free(node.layout->vector_length, 1.);
    node.keep_free(is_free);
    for (int part = 0; part < tree.n_parts && !own.empty(); ++part)
    {
      int in_part = 0;
      for (const int slot : node.layout->part_slots[part])
        in_part += passes[own[slot] - none] * static_cast<int>(is_free[slot]);
      const int entity = tree.entity_of(tree.leaf_nodes[leaf], part);
      sum += entity < 0 ? in_part : 1. * in_part / tree.entities[entity].n_leaf_copies;
    }
  }
  return std::llround(global_sum(sum, tree.communicator));
}

std::vector<double> Regions::totals(const std::function<void(int, double *)> &write) const
{
  std::vector<double> sums(n_regions);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    if (!of_vertices(leaf).empty() || tree.leaf(leaf).hanging != 0)
    {
      const Scratch values(tree.leaf(leaf).layout->vector_length, 0.);
      write(leaf, values);
      add_up(leaf, values, sums);
    }
  complete(sums);
  return sums;
}

void Regions::add_up(const int leaf, const double *partial, std::vector<double> &by_region) const
{
  AssertDimension(by_region.size(), static_cast<std::size_t>(n_regions));
  const auto add_node = [&](const int n, const double *values) {
    const PatchTree::Node &node = tree.nodes[n];
    const std::vector<int> &own = labels[n];

    // Neighbours mostly lie in one region, and a sum in a register does not wait for the memory.
    int region = none;
    double sum = 0;
    const auto add = [&](const int next_region, const double value) {
      if (next_region != region && next_region != none)
      {
        by_region[region == none ? next_region : region] += std::exchange(sum, 0.);
        region = next_region;
      }
      sum += next_region != none ? value : 0.;
    };
    for (std::size_t slot = 0; slot < own.size() && node.hanging == 0; ++slot)
      add(own[slot], values[slot]);
    for (int part = 0; part < tree.n_parts && !own.empty() && node.hanging != 0; ++part)
      if (!node.is_hanging(part))
        for (const int slot : node.layout->part_slots[part])
          add(own[slot], values[slot]);
    if (region != none)
      by_region[region] += sum;
  };
  const PatchTree::Node &node = tree.leaf(leaf);
  add_node(tree.leaf_nodes[leaf], partial);
  if (node.hanging != 0)
  {
    const Scratch coarse(node.transfer->coarse.vector_length, 0.);
    distribute_hanging(node, partial, coarse);
    add_node(node.parent, coarse);
  }
}

void Regions::complete(std::vector<double> &by_region, const Combination combination) const
{
  AssertDimension(by_region.size(), static_cast<std::size_t>(n_regions));
  std::vector<double> shared(by_region.begin(), by_region.begin() + n_shared);
  if (n_shared > 0)
    global_reduce(shared, combination == Combination::sum ? shared.size() : 0, tree.communicator);
  std::copy(shared.begin(), shared.end(), by_region.begin());
}

BoundaryValues::BoundaryValues(const Regions &regions, const std::function<void(const Add &)> &visit)
  : highest(regions.size(), -INFINITY)
  , negated_lowest(highest)
{
  visit([&](const int region, const double value) {
    highest[region] = std::max(highest[region], value);
    negated_lowest[region] = std::max(negated_lowest[region], -value);
  });
  regions.complete(highest, Combination::maximum);
  regions.complete(negated_lowest, Combination::maximum);
}
} // namespace adafac::internal
