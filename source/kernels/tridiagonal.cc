#include "kernels/tridiagonal.h"

#include "kernels/simd.h"

namespace adafac::internal
{
using simd::load;
using simd::Pack;
using simd::store;
using simd::width;

Tridiagonals::Tridiagonals(const int n_lines, const int last, const double *diagonal, const double *couplings)
  : n_lines(n_lines)
  , last(last)
  , factors(Array::per_patch(std::size_t{2} * last * n_lines))
{
  for (int row = 0; row < last; ++row)
    for (int i = 0; i < n_lines; i += width)
    {
      double *own = factors.data() + 2 * row * n_lines + i;
      store(load(couplings + row * n_lines + i), own + n_lines);
      if (row == 0)
        continue;
      const Pack coupling = load(own - n_lines);
      const Pack pivot = load(diagonal + row * n_lines + i) - coupling * load(own - 2 * n_lines) * coupling;
      Pack inverse = 0.;
      where(pivot > 0., inverse) = 1. / pivot;
      store(inverse, own);
    }
}

void Tridiagonals::solve(double *values) const
{
  const int n = n_lines;
  for (int row = 1; row < last; ++row)
  {
    const double *own = factors.data() + 2 * row * n;
    double *x = values + row * n;
    for (int i = 0; i < n; i += width)
      store((load(x + i) - load(own - n + i) * load(x - n + i)) * load(own + i), x + i);
  }
  for (int row = last - 1; row > 0; --row)
  {
    const double *own = factors.data() + 2 * row * n;
    double *x = values + row * n;
    for (int i = 0; i < n; i += width)
      store(load(x + i) - load(own + n + i) * load(own + i) * load(x + n + i), x + i);
  }
}

void Tridiagonals::subtract_from_ends(const double *values, double *first_row, double *last_row) const
{
  const int n = n_lines;
  for (int i = 0; i < n; i += width)
  {
    store(load(first_row + i) - load(factors.data() + n + i) * load(values + n + i), first_row + i);
    store(load(last_row + i) - load(factors.data() + (2 * last - 1) * n + i) * load(values + (last - 1) * n + i),
          last_row + i);
  }
}

void gather(const int length, const int *slots, const double *values, double *result)
{
#pragma GCC unroll 8
  for (int i = 0; i < length; ++i)
    result[i] = values[slots[i]];
}

void scatter_add(const int length, const int *slots, const double *values, double *result)
{
#pragma GCC unroll 8
  for (int i = 0; i < length; ++i)
    result[slots[i]] += values[i];
}
} // namespace adafac::internal
