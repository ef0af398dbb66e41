#pragma once

#include "tree/patch_tree.h"

#include <deal.II/base/index_set.h>

#include <array>
#include <cstdint>
#include <map>
#include <vector>

namespace adafac::internal
{
/**
 * Numbers the vertices of the leaves over all ranks, as a DoFHandler would for FE_Q_iso_Q1, but for any k. It works
 * from the places of the leaves alone, and so is independent of the tree's entities and its exchange.
 */
class DofNumbering
{
public:
  using Dof = dealii::types::global_dof_index;

  enum class Vertices
  {
    all,
    on_patch_boundaries
  };

  /// `layout` is that of the leaves. All ranks call it together.
  DofNumbering(const PatchTree &tree, const PatchLayout &layout, Vertices vertices);

  /// Whether a part of a patch has DoFs. That of a parent has if some leaf has it too.
  bool has_dofs(const int patch, const int part) const
  {
    return positions[part] >= 0 && part_at(patch, positions[part]).first != none;
  }

  /// Calls action(slot, DoF) for the numbered vertices of a patch.
  template <typename Action>
  void for_each_dof(const int patch, const Action &action) const
  {
    for (int number = 0; number < n_parts; ++number)
      if (const Part &part = part_at(patch, number); part.first != none)
      {
        Dof dof = part.first;
        for (const int slot : slot_lists[part.slots])
          action(slot, dof++);
      }
  }

  /// The leaves, and then the parents of those that may have a coarser neighbour.
  std::vector<Place> patches;

  /// By leaf, its parent among the patches, or -1.
  std::vector<int> parents;

  dealii::IndexSet owned;

  /// The DoFs of all this rank's patches.
  dealii::IndexSet relevant;

private:
  static constexpr Dof none = dealii::numbers::invalid_dof_index;

  /// Its DoFs are consecutive.
  struct Part
  {
    Dof first = none;
    unsigned int slots = 0;
  };

  /// The corners, edges and faces of the patches without repeats, and by patch and part, which of them it is, or -1.
  struct DistinctParts
  {
    std::vector<std::array<std::uint64_t, 4>> keys;
    std::vector<int> numbers;
  };

  const Part &part_at(const int patch, const int part) const { return parts[std::size_t{1} * patch * n_parts + part]; }

  void add_parents(MPI_Comm communicator);
  DistinctParts name_parts(const CoarseTopology &topology);
  void distribute_dofs(const DistinctParts &distinct, Vertices vertices, MPI_Comm communicator);

  const PatchLayout &layout;

  /// The parts that have vertices, and by part its position among those, or -1.
  std::vector<int> listed_parts;
  std::vector<int> positions;
  int n_parts = 0;
  std::vector<Part> parts;

  /// For each part and frame, the slots in the order that all patches agree on. The first are the layout's own.
  std::vector<std::vector<int>> slot_lists;
};
} // namespace adafac::internal
