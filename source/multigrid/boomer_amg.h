#pragma once

#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <memory>

namespace adafac::internal
{
/// One symmetric cycle of hypre's BoomerAMG, set up for Q1 matrices.
class BoomerAmg
{
public:
  /// Whether adafac was built with hypre.
  static const bool is_available;

  /// Copies the matrix, whose ranks own ascending ranges of rows.
  explicit BoomerAmg(const dealii::TrilinosWrappers::SparseMatrix &matrix);
  BoomerAmg(const BoomerAmg &) = delete;
  BoomerAmg &operator=(const BoomerAmg &) = delete;
  ~BoomerAmg();

  /// On the rows of this rank.
  void vmult(double *solution, const double *right_hand_side) const;

private:
  struct Handles;
  std::unique_ptr<Handles> handles;
};
} // namespace adafac::internal
