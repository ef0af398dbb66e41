#pragma once

#include "kernels/array.h"
#include "kernels/lookahead.h"

namespace adafac::internal
{
/**
 * Many symmetric tridiagonal systems side by side, one in each SIMD lane.
 *
 * Arrays hold the rows 0 to `last`, each with a value for every line. The first and the last row are known values, and
 * those between them the unknowns.
 */
template <typename Number>
class Tridiagonals
{
public:
  Tridiagonals() = default;

  /// `couplings` tie each row to the next. An unknown whose diagonal is zero stays zero. `n_lines` is a multiple of
  /// the SIMD width.
  Tridiagonals(int n_lines, int last, const double *diagonal, const double *couplings);

  /// Replaces the right-hand sides of the unknowns with the solution.
  void solve(Number *values, const Lookahead &ahead = {}) const;

  /// Takes from the first and last row what the unknowns next to them contribute.
  void subtract_from_ends(const Number *values, Number *first_row, Number *last_row) const;

  void add_to(Lookahead &ahead) const { ahead.add(factors.data(), factors.size()); }

private:
  int n_lines = 0;
  int last = 0;

  /// For each row but the last, the inverse pivots and then the couplings.
  BasicArray<Number> factors;
};

/// result[i] = values[slots[i]], where a slot of -1 holds zero
template <typename Number>
void gather(int length, const int *slots, const Number *values, Number *result);

/// result[slots[i]] += values[i]
template <typename Number>
void scatter_add(int length, const int *slots, const Number *values, Number *result);
} // namespace adafac::internal
