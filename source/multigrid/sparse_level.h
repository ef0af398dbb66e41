#pragma once

#include "multigrid/level_inverse.h"

#include <adafac/parameters.h>

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>

namespace adafac::internal
{
/**
 * One level of the tree as an ordinary sparse system, with its solver. That is the coarsest level of a cycle, or a
 * whole mesh whose patches are too small to pay.
 *
 * A level that is too large to factorise is coarsened as far as the mesh tells how: within the roots, and then to the
 * elements that those were split from. A library takes the rest. All ranks make the same calls.
 */
class SparseLevel
{
public:
  using Vector = AssembledLevel::Vector;
  using MatrixOf = std::function<const PatchOperator &(int node)>;

  /// If `chosen` is given, only those free vertices where it is not zero are unknowns.
  SparseLevel(const PatchTree &tree,
              int level,
              const MatrixOf &matrix_of,
              bool has_inactive_cells,
              SolverParameters::CoarseSolver choice,
              const Field *chosen = nullptr);

  /// Whether the level has no unknowns. Nothing else may be called then.
  bool empty() const { return !assembled; }

  const AssembledLevel &matrix() const { return *assembled; }

  /// Calls action(node, slot, local row) for each copy of a free vertex.
  template <typename Action>
  void for_each_vertex(const Action &action) const
  {
    auto row = rows.begin();
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
      for (const int slot : tree.nodes[n].layout->vertex_slots)
        if (const unsigned int own = *row++; own != no_row)
          action(n, slot, own);
  }

  /// One cycle or factorised solve. With a `reduction` below 1, CG goes on until it has gained that much, and uses up
  /// the right-hand side. Returns the number of cycles.
  int solve(Vector &solution, Vector &right_hand_side, double reduction);

  std::string name(double reduction) const;

private:
  /// Returns the global rows from one, with zero where a vertex is not free.
  Field number_rows(const MatrixOf &matrix_of, const Field *chosen, MatrixTerm &term) const;
  bool is_anchored(const MatrixOf &matrix_of) const;
  void assemble(const MatrixTerm &term, const MatrixOf &matrix_of, bool has_inactive_cells);
  void coarsen();

  const PatchTree &tree;
  const int level;
  RowTable rows;
  std::optional<AssembledLevel> assembled;
  std::list<SparseTransfer> transfers;
  std::unique_ptr<LevelInverse> inverse;
  bool is_exact = false;
  bool ends_on_elements = false;
};
} // namespace adafac::internal
