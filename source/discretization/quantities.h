#pragma once

#include "discretization/discretization.h"

// What the summary reports of a solution. All ranks call these together and get the same result.
namespace adafac::internal
{
template <int dim>
struct Quantities
{
  std::vector<double> probes() const;

  /// The outward flux by boundary label. On Dirichlet faces it comes from the residual, so that it balances the source.
  std::map<std::string, double> fluxes() const;

  double energy() const;

  /// "l2", and "max" over the vertices; nothing without an exact solution.
  std::map<std::string, double> errors() const;

  const Discretization<dim> &system;
};

/// The relative residual from FEEvaluation and AffineConstraints, which shares nothing with the multilevel structure.
template <int dim>
double verified_residual(const Discretization<dim> &system, SolverParameters::Norm norm);
} // namespace adafac::internal
