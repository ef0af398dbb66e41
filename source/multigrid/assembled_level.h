#pragma once

#include "multigrid/springs.h"

#include <deal.II/base/partitioner.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <memory>
#include <vector>

namespace adafac::internal
{
/**
 * The matrix of a level without patches, with its smoother. Each rank keeps half of its own term, which takes a third
 * of the memory and time of a Trilinos matrix.
 *
 * The smoother is Gauss-Seidel on the rows that are whole on one rank. The *shared* rows come before those, and take a
 * step of l1-Jacobi. Vectors have the ghosts of the partitioner, and all ranks make the same calls.
 */
class AssembledLevel
{
public:
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  AssembledLevel(const MatrixTerm &term, MPI_Comm communicator);

  void vmult(Vector &result, const Vector &u) const;

  /// One step from zero, and the residual that it leaves.
  void smooth_forward(Vector &u, Vector &residual, const Vector &right_hand_side) const;

  /// The transposed step from u.
  void smooth_backward(Vector &u, Vector &work, const Vector &right_hand_side) const;

  Vector diagonal() const;

  /// Calls action(column, value) for a row of L, by local indices. The term is L + L^T.
  template <typename Action>
  void for_each_in_row(const unsigned int row, const Action &action) const
  {
    action(row, half_diagonal[row]);
    for_each_coupling(row, action);
  }

  bool shares(const unsigned int row) const { return is_shared[row]; }

  /// Owned and ghost ones.
  unsigned int n_rows() const { return half_diagonal.size(); }

  const std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner;

private:
  template <typename Action>
  void for_each_coupling(const unsigned int row, const Action &action) const
  {
    for (std::size_t i = starts[row]; i < starts[row + 1]; ++i)
      action(columns[i], values[i]);
  }

  void assemble(const MatrixTerm &term);
  void weigh_shared_rows();

  /// y += factor (L + L^T) x, for one row of L.
  void add_row(unsigned int row, double factor, const double *x, double *y) const;

  /// A row holds its couplings to those that the forward step takes before it.
  std::vector<std::size_t> starts;
  std::vector<unsigned int> columns;
  std::vector<double> values;
  std::vector<double> half_diagonal;

  std::vector<bool> is_shared;
  std::vector<unsigned int> shared_rows;

  /// Of the shared rows that this rank owns, which come first.
  std::vector<double> shared_weights;
};
} // namespace adafac::internal
