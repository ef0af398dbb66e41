#pragma once

#include "tree/chords.h"
#include "tree/patch_tree.h"

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace adafac::internal
{
/**
 * A tube is an unbroken row of patches of one level along a chord, over all ranks. The grid lines along it pass through
 * all its patches.
 *
 * A line on the wall of a tube lies in the neighbouring tubes too. Where these part or one of them ends, the line has
 * no single way on, and is *cut*.
 */
class Tubes
{
public:
  /// Follows the axes that each root lists, for the patches on the levels from `first_level` up.
  Tubes(const PatchTree &tree, const Chords &chords, const std::vector<std::vector<int>> &axes, int first_level);

  struct Tube
  {
    const PatchLayout *layout;
    int n_patches;
  };

  struct Member
  {
    int tube = -1;
    int position = 0;
  };

  const Member &member(const int node, const int axis) const { return members[node][axis]; }

  /// A bit for each part of a patch at whose vertices the lines that cross it are cut.
  std::uint32_t cuts(const int node) const { return cut_parts[node]; }

  /// Those of this rank, sorted by level, with the start of each level and the end of the last.
  std::vector<Tube> tubes;
  std::vector<int> level_start;

  /// Among the ranks that hold a tube.
  std::optional<Exchange> exchange;

private:
  void find_cuts(const PatchTree &tree, const Chords &chords);

  std::vector<std::array<Member, 3>> members;
  std::vector<std::uint32_t> cut_parts;
};
} // namespace adafac::internal
