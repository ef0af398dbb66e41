#pragma once

#include "adaptivity/bins.h"
#include "discretization/discretization.h"

namespace adafac::internal
{
/// Where the mesh needs refining: the bin of each leaf, and the weights over all ranks that fractions refer to.
struct Indicators
{
  Bins bins;
  std::vector<int> leaf_bins;

  /// Of the error in the energy norm, up to a constant.
  std::optional<double> estimate;
};

// Both ignore what is below `noise` times the solution, since the iteration leaves that much.

/// The largest second derivative along an axis at each vertex. Vertices count equally, and a leaf takes its largest.
template <int dim>
Indicators curvature_indicators(const Discretization<dim> &system, double noise);

/// h^2 |f - c u|^2 / eps on every Q1 cell and h |[eps du/dn]|^2 / eps on every Q1 face, summed over each leaf.
/// Leaves on the last level have no weight, or a singularity that cannot be refined further would stop all the rest.
template <int dim>
Indicators residual_indicators(const Discretization<dim> &system, double noise, int last_level);
} // namespace adafac::internal
