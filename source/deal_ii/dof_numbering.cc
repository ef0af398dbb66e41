#include "deal_ii/dof_numbering.h"

#include "base/directory.h"
#include "tree/traces.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace adafac::internal
{
namespace
{
/// Patches of different levels share corners, so a corner takes its name from the coarsest level that has it.
PartName name_across_levels(const CoarseTopology &topology, const PatchLayout &layout, Place place, const Index &side)
{
  const int root_level = layout.n_levels_within();
  const bool is_corner = nonzero_axes(side) + 1 == 1U << layout.dim;
  while (is_corner && place.level > root_level &&
         side_in_parent(position_in_parent(place, layout.k), side, layout.k) == side)
    place = parent_of(place, layout.k);
  return {topology, place, power<std::uint64_t>(layout.k, place.level - root_level), side};
}
} // namespace

DofNumbering::DofNumbering(const PatchTree &tree, const PatchLayout &layout, const Vertices vertices)
  : layout(layout)
  , slot_lists(layout.part_slots)
{
  AssertDimension(layout.size, tree.patch_size);
  for (int part = 0; part < tree.n_parts; ++part)
  {
    positions.push_back(layout.part_slots[part].empty() ? -1 : n_parts++);
    if (positions.back() >= 0)
      listed_parts.push_back(part);
  }
  patches.reserve(tree.leaf_nodes.size());
  for (const int node : tree.leaf_nodes)
    patches.push_back(tree.nodes[node].place);
  add_parents(tree.communicator);
  distribute_dofs(name_parts(*tree.topology), vertices, tree.communicator);
}

void DofNumbering::add_parents(MPI_Comm communicator)
{
  double coarsest = INFINITY;
  for (const Place &leaf : patches)
    coarsest = std::min<double>(coarsest, leaf.level);
  coarsest = -global_maximum(-coarsest, communicator);

  // Depth first, no other parent of the same level comes between two siblings.
  parents.assign(patches.size(), -1);
  std::map<int, int> latest_by_level;
  for (std::size_t leaf = 0; leaf < parents.size(); ++leaf)
    if (patches[leaf].level > coarsest)
    {
      const Place parent = parent_of(patches[leaf], layout.k);
      int &latest = latest_by_level.try_emplace(parent.level, -1).first->second;
      if (latest < 0 || patches[latest].root != parent.root || patches[latest].position != parent.position)
      {
        latest = static_cast<int>(patches.size());
        patches.push_back(parent);
      }
      parents[leaf] = latest;
    }
}

DofNumbering::DistinctParts DofNumbering::name_parts(const CoarseTopology &topology)
{
  parts.resize(patches.size() * n_parts);
  std::vector<int> numbers(parts.size(), -1);
  KeyNumbers<Directory::Key> names(patches.size() * (n_parts / 3));
  std::vector<std::map<Frame, unsigned int>> lists_by_frame(positions.size());
  for (std::size_t i = 0; i < parts.size(); ++i)
  {
    const int part = listed_parts[i % n_parts];
    parts[i].slots = part;
    if (layout.directions[part] == Index{})
      continue;
    const PartName name = name_across_levels(topology, layout, patches[i / n_parts], layout.directions[part]);
    const auto [entry, is_new] = lists_by_frame[part].try_emplace(name.frame, slot_lists.size());
    if (is_new)
    {
      slot_lists.emplace_back();
      for (const Index &vertex : vertices_of_part(layout, part, name.frame))
        slot_lists.back().push_back(layout.vertex_slot(vertex));
    }
    parts[i].slots = entry->second;
    numbers[i] = names.number_of(name.key);
  }
  return {std::move(names.keys), std::move(numbers)};
}

void DofNumbering::distribute_dofs(const DistinctParts &distinct, const Vertices vertices, MPI_Comm communicator)
{
  // A part belongs to the lowest rank on which a leaf has it.
  constexpr std::uint64_t nobody = std::numeric_limits<std::uint64_t>::max();
  const std::uint64_t rank = this_rank(communicator);
  const std::size_t n_of_leaves = parents.size() * n_parts;
  const Directory directory(distinct.keys, communicator);
  std::vector<std::uint64_t> owners(distinct.keys.size(), nobody);
  for (std::size_t i = 0; i < n_of_leaves; ++i)
    if (distinct.numbers[i] >= 0)
      owners[distinct.numbers[i]] = rank;
  owners = directory.minimum(std::move(owners));

  // Leaf by leaf, which keeps neighbours close in a vector.
  std::vector<std::uint64_t> firsts(owners.size(), nobody);
  std::uint64_t n_owned = 0;
  for (std::size_t i = 0; i < n_of_leaves; ++i)
    if (const int number = distinct.numbers[i]; number < 0 && vertices == Vertices::all)
      parts[i].first = std::exchange(n_owned, n_owned + slot_lists[parts[i].slots].size());
    else if (number >= 0 && owners[number] == rank && firsts[number] == nobody)
      firsts[number] = std::exchange(n_owned, n_owned + slot_lists[parts[i].slots].size());
  const std::uint64_t start = exclusive_sum(n_owned, communicator);
  for (std::uint64_t &first : firsts)
    first += first != nobody ? start : 0;
  firsts = directory.minimum(std::move(firsts));

  std::vector<Dof> ghosts;
  for (std::size_t i = 0; i < parts.size(); ++i)
    if (const int number = distinct.numbers[i]; number < 0)
      parts[i].first += parts[i].first != none ? start : 0;
    else if (firsts[number] != nobody)
    {
      parts[i].first = firsts[number];
      for (std::size_t j = 0; j < slot_lists[parts[i].slots].size() && owners[number] != rank; ++j)
        ghosts.push_back(parts[i].first + j);
    }
  std::sort(ghosts.begin(), ghosts.end());

  owned.set_size(std::llround(global_sum(static_cast<double>(n_owned), communicator)));
  owned.add_range(start, start + n_owned);
  owned.compress();
  relevant = owned;
  relevant.add_indices(ghosts.begin(), std::unique(ghosts.begin(), ghosts.end()));
  relevant.compress();
}
} // namespace adafac::internal
