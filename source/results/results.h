#pragma once

#include "discretization/discretization.h"

#include <map>
#include <string>
#include <vector>

// What the summary reports of a solution. All ranks call these together and get the same result.
namespace adafac::internal
{
template <int dim>
struct Quantities
{
  /// Not a number where no active cell holds the probe.
  std::vector<double> probes() const;

  double energy() const;

  /// "l2", and "max" over the vertices; nothing without an exact solution.
  std::map<std::string, double> errors() const;

  const Discretization<dim> &system;
};

/// The outward flux by boundary label. On Dirichlet faces it comes from the residual, so that it balances the source.
template <int dim>
std::map<std::string, double> boundary_fluxes(const Discretization<dim> &system);

/// The residual from deal.II's elements and AffineConstraints, which shares nothing with the multilevel structure.
template <int dim>
IndependentResidual verify(const Discretization<dim> &system, SolverParameters::Norm norm);

/// Warnings about input that the present mesh misses or distorts, each with its cure. All ranks call it together.
template <int dim>
std::vector<std::string> find_unseen_data(const Discretization<dim> &system);
} // namespace adafac::internal
