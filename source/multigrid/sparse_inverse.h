#pragma once

#include "multigrid/boomer_amg.h"

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <optional>
#include <string>

namespace adafac::internal
{
/// A sparse factorisation or one AMG cycle.
class SparseInverse
{
public:
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  enum class Kind
  {
    direct,

    /// Trilinos's AMG. It takes the positive entries of stretched Q1 cells for strong couplings, and fails on those.
    aggregation,

    /// hypre's AMG, which does not, or Trilinos's in a build without hypre.
    classical
  };

  /// Scales the matrix to entries of order one, because Trilinos has absolute thresholds. The matrix must outlive this.
  SparseInverse(dealii::TrilinosWrappers::SparseMatrix &matrix, const Kind kind)
    : scale(1. / matrix.linfty_norm())
  {
    matrix *= scale;
    if (kind == Kind::direct)
      factorisation.emplace(control).initialize(matrix);
    else if (kind == Kind::classical && BoomerAmg::is_available)
      boomer_amg.emplace(matrix);
    else
    {
      dealii::TrilinosWrappers::PreconditionAMG::AdditionalData data;
      data.smoother_sweeps = 2;
      data.aggregation_threshold = 0.02;
      amg.initialize(matrix, data);
    }
  }

  /// Applies the inverse of the matrix as it was before scaling.
  void vmult(Vector &solution, const Vector &right_hand_side) const
  {
    if (factorisation)
      factorisation->solve(solution, right_hand_side);
    else if (boomer_amg)
      boomer_amg->vmult(solution.begin(), right_hand_side.begin());
    else
      amg.vmult(solution, right_hand_side);
    solution *= scale;
  }

  /// hypre has a copy.
  bool needs_matrix() const { return !boomer_amg; }

  std::string name() const { return factorisation ? "direct" : "AMG"; }

  const double scale;

private:
  dealii::SolverControl control{1, 0., false, false};
  mutable std::optional<dealii::TrilinosWrappers::SolverDirect> factorisation;
  std::optional<BoomerAmg> boomer_amg;
  dealii::TrilinosWrappers::PreconditionAMG amg;
};
} // namespace adafac::internal
