#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <set>
#include <vector>

namespace adafac::internal
{
/// A rank's term of a symmetric matrix, which is the sum of those of all ranks.
struct MatrixTerm
{
  using Row = std::uint64_t;

  /// Calls action(row, column, value) for the diagonal and for one of each two mirrored entries. Repeats add up.
  std::function<void(const std::function<void(Row, Row, double)> &action)> for_each_entry;

  /// The rows with entries, in ascending order.
  std::vector<Row> rows;

  /// Each row has one owner. This rank's are [first_owned, end_owned).
  Row first_owned = 0;
  Row end_owned = 0;

  /// Completes `rows` from those of other ranks, in any order and with repeats.
  void add_owned_rows();
};

/// Whether an entry counts towards its row's stiffness. The couplings of a periodic vertex to its own images lie on
/// the diagonal too, and can cancel it.
inline bool is_stiffness(const MatrixTerm::Row row, const MatrixTerm::Row column, const double value)
{
  return row == column && value > 0.;
}

/**
 * A connected block of a matrix is singular if its rows add up to zero. A spring on one unknown then picks a solution.
 * It belongs on the stiffest one, or rounding errors move the whole block by more than the corrections.
 *
 * Returns those rows, for the blocks that this rank touches at least. All ranks call it together.
 */
std::set<MatrixTerm::Row> place_springs(const MatrixTerm &term, MPI_Comm communicator);
} // namespace adafac::internal
