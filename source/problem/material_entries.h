#pragma once

#include "problem/expression.h"

#include <adafac/coefficient.h>

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// Entries of the form 'name or id: value', and which of them each coarse cell takes. The later one wins.
struct MaterialEntries
{
  /// `groups` is null if all cells have the material 0. An id that no cell has is passed over if `allows_unused_ids`.
  MaterialEntries(const std::string &text,
                  const CellGroups *groups,
                  const std::string &parameter,
                  bool allows_unused_ids);

  /// The number of the entry, or -1.
  int of_cell(const std::uint64_t cell) const { return cell < by_cell.size() ? by_cell[cell] : elsewhere; }

  std::vector<std::string> names;
  std::vector<std::string> values;

private:
  std::vector<int> by_cell;
  int elsewhere = -1;
};

/// A source or a reaction: one expression, unless the material of a root has its own.
class TermByMaterial
{
public:
  explicit TermByMaterial(Expression everywhere)
    : expressions{std::move(everywhere)}
  {}

  TermByMaterial(Expression elsewhere, const std::string &text, const CellGroups *groups, const std::string &parameter);

  /// Multiplies the term by a weight for each root, unless there are none.
  TermByMaterial times(const std::vector<double> &weights) const;

  const Expression &on(const unsigned int root) const
  {
    return expressions[!weighted.empty() ? weighted[root] : entries ? entries->of_cell(root) + 1 : 0];
  }

  bool is_zero() const;
  bool uses_solution() const;

  /// The first that is no constant and does not use u, or null.
  const Expression *varying() const;

private:
  std::optional<MaterialEntries> entries;
  std::vector<Expression> expressions;

  /// After times(), the expression of each root.
  std::vector<int> weighted;
};
} // namespace adafac::internal
