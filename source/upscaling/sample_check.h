#pragma once

#include "upscaling/lattice_system.h"

#include <array>
#include <cmath>

namespace adafac::internal
{
/**
 * The energy and the residual of a solution, summed over the sample's own cells from eps and the grid lines.
 *
 * It shares with the solver neither conductances nor kernels nor the exchange, and it knows no halved cells. A fault
 * in any of those thus leaves a residual here. It does take the solver's word for which cells conduct.
 */
struct SampleCheck
{
  /// By axis, what the solution for that axis adds to its drive, or nothing.
  using Fluctuations = std::array<Field, 3>;

  /// All ranks call it together.
  SampleCheck(const LatticeSystem &system, SolverParameters::Norm norm, const Fluctuations &others);

  /// a(u, u), and a(u, x + w) for each coordinate x and its fluctuation w. That has the square of the error too.
  double energy = 0;
  Spacing moments{};

  double residual = 0;
};
} // namespace adafac::internal
