#pragma once

#include "solver/discrete_system.h"

#include <cmath>

namespace adafac::internal
{
/**
 * How well an iterate conserves what flows. A residual that is small against that of the zero guess can be large
 * against the fluxes, as behind a tight layer.
 *
 * The error in the flux through a boundary is the sum of the residuals, each weighted by how much of it drains there.
 * The weights 1 and u stand in for those: they are exact between two boundaries.
 */
struct FluxBalance
{
  /// All ranks call it together.
  explicit FluxBalance(const DiscreteSystem &system);

  /// The sum of the residuals at the unknowns: what enters the domain, less what leaves.
  double imbalance = 0;

  /// The same sum weighted by u less its typical value, which compares with the energy.
  double energy_imbalance = 0;

  /// All that enters or leaves, through boundaries, sources and the reaction.
  double flow = 0;

  double relative_imbalance() const { return imbalance == 0. ? 0. : std::abs(imbalance) / flow; }
};

/// `error` as a share of the system's energy, or `enough` if it is no more than that. All ranks call it together.
double share_of_energy(const DiscreteSystem &system, double error, double enough);

/// Whether the energy is no more than rounding would give to a u that is constant on each region.
bool has_no_energy(const DiscreteSystem &system);
} // namespace adafac::internal
