#pragma once

#include "discretization/discretization.h"

namespace adafac::internal
{
/// The residual from deal.II's elements and AffineConstraints, which shares nothing with the multilevel structure.
class Verification
{
public:
  template <int dim>
  Verification(const Discretization<dim> &system, SolverParameters::Norm norm);

  /// Relative to the zero guess.
  double relative_residual() const { return residual == 0. ? 0. : residual / of_zero_guess; }

  /// Whether it bears out a solver that claims a residual of at most this norm.
  bool confirms(double claimed) const;

private:
  double residual = 0;
  double of_zero_guess = 0;

  /// What rounding the solution alone would leave.
  double round_off = 0;
};
} // namespace adafac::internal
