#pragma once

#include "kernels/array.h"

namespace adafac::internal
{
/**
 * Many symmetric tridiagonal systems side by side, one in each SIMD lane.
 *
 * Arrays hold the rows 0 to `last`, each with a value for every line. The first and the last row are known values, and
 * those between them the unknowns.
 */
class Tridiagonals
{
public:
  Tridiagonals() = default;

  /// `couplings` tie each row to the next. An unknown whose diagonal is zero stays zero. `n_lines` is a multiple of
  /// the SIMD width.
  Tridiagonals(int n_lines, int last, const double *diagonal, const double *couplings);

  /// Replaces the right-hand sides of the unknowns with the solution.
  void solve(double *values) const;

  /// Takes from the first and last row what the unknowns next to them contribute.
  void subtract_from_ends(const double *values, double *first_row, double *last_row) const;

private:
  int n_lines = 0;
  int last = 0;

  /// For each row but the last, the inverse pivots and then the couplings.
  Array factors;
};

/// result[i] = values[slots[i]]
void gather(int length, const int *slots, const double *values, double *result);

/// result[slots[i]] += values[i]
void scatter_add(int length, const int *slots, const double *values, double *result);
} // namespace adafac::internal
