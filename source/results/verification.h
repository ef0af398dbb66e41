#pragma once

#include "discretization/discretization.h"

namespace adafac::internal
{
/// The residual from deal.II's elements and AffineConstraints, which shares nothing with the multilevel structure.
template <int dim>
IndependentResidual verify(const Discretization<dim> &system, SolverParameters::Norm norm);
} // namespace adafac::internal
