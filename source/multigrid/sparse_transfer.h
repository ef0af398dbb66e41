#pragma once

#include "multigrid/assembled_level.h"
#include "tree/patch_tree.h"
#include "tree/split_elements.h"

#include <functional>
#include <limits>
#include <optional>
#include <vector>

namespace adafac::internal
{
/// For each patch of a level in turn and each of its vertices, the local row of an AssembledLevel, or `no_row`.
using RowTable = std::vector<unsigned int>;
inline constexpr unsigned int no_row = std::numeric_limits<unsigned int>::max();

/// The interpolation to an AssembledLevel from some of its own vertices, and the Galerkin matrix of those. All ranks
/// make the same calls.
class SparseTransfer
{
public:
  using Vector = AssembledLevel::Vector;

  /// From the rows that stay. `interpolate(row, add)` calls add(row that stays, weight). The table, which holds only
  /// such rows, changes to those of the coarser level.
  using Interpolation = std::function<void(unsigned int row, const std::function<void(unsigned int, double)> &add)>;
  SparseTransfer(const AssembledLevel &fine,
                 const std::vector<bool> &stays,
                 const Interpolation &interpolate,
                 RowTable &rows)
  {
    keep(fine, stays, interpolate, rows);
  }

  /// From every k-th vertex of each patch. The table changes to that of the coarser level, whose layout is given.
  SparseTransfer(const AssembledLevel &fine, const PatchLayout &layout, const PatchLayout &coarser, RowTable &rows);

  /// From the corners of the elements. `vertices` are those of the topology, by local row.
  SparseTransfer(const AssembledLevel &fine, const SplitElements &elements, const std::vector<unsigned int> &vertices);

  void restrict_to(Vector &coarse_values, const Vector &values) const;
  void prolong_add(Vector &values, const Vector &coarse_values) const;

  std::optional<AssembledLevel> coarse;

private:
  struct Parent
  {
    unsigned int row;

    /// The weight in multiples of `unit`, which makes the usual ones whole numbers.
    float numerator;
  };

  template <typename Action>
  void for_each_parent(const unsigned int row, const Action &action) const
  {
    for (unsigned int i = starts[row]; i < starts[row + 1]; ++i)
      action(parents[i].row, parents[i].numerator * unit);
  }

  void
  keep(const AssembledLevel &fine, const std::vector<bool> &stays, const Interpolation &interpolate, RowTable &rows);

  /// Until then, the parents have global rows.
  void assemble(const AssembledLevel &fine, MatrixTerm term);

  std::vector<unsigned int> starts{0};
  std::vector<Parent> parents;
  double unit = 1;
};
} // namespace adafac::internal
