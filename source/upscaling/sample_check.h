#pragma once

#include "upscaling/lattice_system.h"

#include <limits>

namespace adafac::internal
{
/// What a solution gives, summed link by link from the sample itself. It uses neither the operators nor their kernels.
struct LinkSums
{
  /// All ranks call it together.
  LinkSums(const LatticeSystem &system, SolverParameters::Norm norm);

  /// a(u, u), and a(u, x) for each coordinate x.
  double energy = 0;
  Spacing moments{};

  double residual = 0;

  /// What rounding the solution alone would leave of that.
  double round_off = 0;

  /// Over all cells and axes.
  double least_conductance = std::numeric_limits<double>::infinity();
};
} // namespace adafac::internal
