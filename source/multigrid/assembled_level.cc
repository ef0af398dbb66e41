#include "multigrid/assembled_level.h"

#include "base/parallel.h"
#include "base/text.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <deque>
#include <limits>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner_of(const MatrixTerm &term, MPI_Comm communicator)
{
  const std::uint64_t size = std::llround(global_maximum(static_cast<double>(term.end_owned), communicator));
  dealii::IndexSet owned(size);
  dealii::IndexSet relevant(size);
  owned.add_range(term.first_owned, term.end_owned);
  relevant.add_indices(term.rows.begin(), term.rows.end());
  return std::make_shared<const dealii::Utilities::MPI::Partitioner>(owned, relevant, communicator);
}
} // namespace

AssembledLevel::AssembledLevel(const MatrixTerm &term, MPI_Comm communicator)
  : partitioner(partitioner_of(term, communicator))
  , half_diagonal(partitioner->locally_owned_size() + partitioner->n_ghost_indices())
  , is_shared(n_rows())
{
  std::fill(is_shared.begin() + partitioner->locally_owned_size(), is_shared.end(), true);
  for (const auto &[first, end] : partitioner->import_indices())
    std::fill(is_shared.begin() + first, is_shared.begin() + end, true);
  for (unsigned int row = 0; row < n_rows(); ++row)
    if (is_shared[row])
      shared_rows.push_back(row);
  assemble(term);
  weigh_shared_rows();
}

void AssembledLevel::assemble(const MatrixTerm &term)
{
  // The term is dear to go through, so its rows grow as linked lists, in one pass.
  struct Entry
  {
    double value;
    unsigned int column;
    unsigned int earlier;
  };
  constexpr unsigned int none = std::numeric_limits<unsigned int>::max();
  std::vector<unsigned int> latest(n_rows(), none);
  std::deque<Entry> entries;
  const auto local = [&](const MatrixTerm::Row row) -> unsigned int {
    return row >= term.first_owned && row < term.end_owned ? row - term.first_owned : partitioner->global_to_local(row);
  };
  term.for_each_entry([&](const MatrixTerm::Row global_row, const MatrixTerm::Row global_column, const double value) {
    unsigned int row = local(global_row);
    unsigned int column = local(global_column);
    if (row == column)
    {
      half_diagonal[row] += value / 2;
      return;
    }
    if (shared_rows.empty() || is_shared[row] == is_shared[column] ? row < column : is_shared[row])
      std::swap(row, column);
    for (unsigned int i = latest[row]; i != none;)
    {
      Entry &entry = entries[i];
      if (entry.column == column)
      {
        entry.value += value;
        return;
      }
      i = entry.earlier;
    }
    entries.push_back({value, column, std::exchange(latest[row], entries.size())});
  });
  require(!on_any_rank(entries.size() >= none, partitioner->get_mpi_communicator()),
          "A rank has more entries in its coarse matrix than it can number. Use more ranks.");

  starts.reserve(n_rows() + 1);
  columns.reserve(entries.size());
  values.reserve(entries.size());
  starts.push_back(0);
  for (unsigned int row = 0; row < n_rows(); ++row)
  {
    for (unsigned int i = latest[row]; i != none; i = entries[i].earlier)
    {
      columns.push_back(entries[i].column);
      values.push_back(entries[i].value);
    }
    starts.push_back(columns.size());
  }
}

void AssembledLevel::weigh_shared_rows()
{
  Vector sums(partitioner);
  for (const unsigned int row : shared_rows)
    for_each_in_row(row, [&](const unsigned int column, const double value) {
      sums.local_element(row) += std::abs(value);
      sums.local_element(column) += std::abs(value);
    });
  sums.compress(dealii::VectorOperation::add);
  for (const unsigned int row : shared_rows)
    if (row < sums.locally_owned_size())
      shared_weights.push_back(1. / sums.local_element(row));
}

AssembledLevel::Vector AssembledLevel::diagonal() const
{
  Vector sums(partitioner);
  for (unsigned int row = 0; row < n_rows(); ++row)
    sums.local_element(row) = 2 * half_diagonal[row];
  sums.compress(dealii::VectorOperation::add);
  return sums;
}

inline void AssembledLevel::add_row(const unsigned int row, const double factor, const double *x, double *y) const
{
  double sum = 2 * half_diagonal[row] * x[row];
  for_each_coupling(row, [&, own = factor * x[row]](const unsigned int column, const double value) {
    sum += value * x[column];
    y[column] += value * own;
  });
  y[row] += factor * sum;
}

void AssembledLevel::vmult(Vector &result, const Vector &u) const
{
  u.update_ghost_values();
  result = 0.;
  for (unsigned int row = 0; row < n_rows(); ++row)
    add_row(row, 1., u.begin(), result.begin());
  result.compress(dealii::VectorOperation::add);
  u.zero_out_ghost_values();
}

void AssembledLevel::smooth_forward(Vector &u, Vector &residual, const Vector &right_hand_side) const
{
  const double *b = right_hand_side.begin();
  double *x = u.begin();
  double *r = residual.begin();
  residual = 0.;
  for (std::size_t i = 0; i < shared_weights.size(); ++i)
    x[shared_rows[i]] = shared_weights[i] * (r[shared_rows[i]] = b[shared_rows[i]]);
  u.update_ghost_values();
  for (const unsigned int row : shared_rows)
    add_row(row, -1., x, r);

  // The step leaves no residual in its row, until later ones add theirs.
  for (unsigned int row = 0; row < n_rows(); ++row)
    if (!is_shared[row])
    {
      double sum = b[row];
      for_each_coupling(row, [&](const unsigned int column, const double value) { sum -= value * x[column]; });
      const double own = x[row] = sum * (0.5 / half_diagonal[row]);
      for_each_coupling(row, [&](const unsigned int column, const double value) { r[column] -= value * own; });
    }
  residual.compress(dealii::VectorOperation::add);
  u.zero_out_ghost_values();
}

void AssembledLevel::smooth_backward(Vector &u, Vector &work, const Vector &right_hand_side) const
{
  const double *b = right_hand_side.begin();
  double *x = u.begin();
  double *of_later_rows = work.begin();
  work = 0.;
  u.update_ghost_values();
  for (unsigned int row = n_rows(); row-- > 0;)
    if (!is_shared[row])
    {
      double sum = b[row];
      for_each_coupling(row, [&](const unsigned int column, const double value) { sum -= value * x[column]; });
      const double own = x[row] = (sum - of_later_rows[row]) * (0.5 / half_diagonal[row]);
      for_each_coupling(row,
                        [&](const unsigned int column, const double value) { of_later_rows[column] += value * own; });
    }
  for (const unsigned int row : shared_rows)
    add_row(row, 1., x, of_later_rows);
  work.compress(dealii::VectorOperation::add);
  u.zero_out_ghost_values();
  for (std::size_t i = 0; i < shared_weights.size(); ++i)
    x[shared_rows[i]] += shared_weights[i] * (b[shared_rows[i]] - of_later_rows[shared_rows[i]]);
}
} // namespace adafac::internal
