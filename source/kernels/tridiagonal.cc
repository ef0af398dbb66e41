#include "kernels/tridiagonal.h"

#include "kernels/simd.h"

namespace adafac::internal
{
using simd::load;
using simd::Pack;
using simd::store;
using simd::width;
using simd::width_of;

template <typename Number>
Tridiagonals<Number>::Tridiagonals(const int n_lines, const int last, const double *diagonal, const double *couplings)
  : n_lines(n_lines)
  , last(last)
{
  const std::size_t length = std::size_t{2} * last * n_lines;
  const Scratch exact(length, 0.);
  for (int row = 0; row < last; ++row)
    for (int i = 0; i < n_lines; i += width)
    {
      double *own = exact + 2 * row * n_lines + i;
      store(load(couplings + row * n_lines + i), own + n_lines);
      if (row == 0)
        continue;
      const Pack coupling = load(own - n_lines);
      const Pack pivot = load(diagonal + row * n_lines + i) - coupling * load(own - 2 * n_lines) * coupling;
      Pack inverse = 0.;
      where(pivot > 0., inverse) = 1. / pivot;
      store(inverse, own);
    }
  factors = BasicArray<Number>::per_patch(length, exact.data());
}

template <typename Number>
void Tridiagonals<Number>::solve(Number *values, const Lookahead &ahead) const
{
  Lookahead::Fetcher fetcher(ahead, 2 * last);
  const int n = n_lines;
  for (int row = 1; row < last; ++row)
  {
    const Number *own = factors.data() + 2 * row * n;
    Number *x = values + row * n;
    fetcher.step();
    for (int i = 0; i < n; i += width_of<Number>)
      store((load(x + i) - load(own - n + i) * load(x - n + i)) * load(own + i), x + i);
  }
  for (int row = last - 1; row > 0; --row)
  {
    const Number *own = factors.data() + 2 * row * n;
    Number *x = values + row * n;
    fetcher.step();
    for (int i = 0; i < n; i += width_of<Number>)
      store(load(x + i) - load(own + n + i) * load(own + i) * load(x + n + i), x + i);
  }
}

template <typename Number>
void Tridiagonals<Number>::subtract_from_ends(const Number *values, Number *first_row, Number *last_row) const
{
  const int n = n_lines;
  for (int i = 0; i < n; i += width_of<Number>)
  {
    store(load(first_row + i) - load(factors.data() + n + i) * load(values + n + i), first_row + i);
    store(load(last_row + i) - load(factors.data() + (2 * last - 1) * n + i) * load(values + (last - 1) * n + i),
          last_row + i);
  }
}

namespace
{
/// Whether a pack's slots follow each other.
template <typename Number>
bool are_in_a_row(const int *slots)
{
  using Slots = std::experimental::rebind_simd_t<int, simd::PackOf<Number>>;
  const Slots lanes([](const int lane) { return lane; });
  return all_of(Slots(slots, std::experimental::element_aligned) == slots[0] + lanes);
}
} // namespace

template <typename Number>
void gather(const int length, const int *slots, const Number *values, Number *result)
{
  for (int first = 0; first < length; first += width_of<Number>)
    if (are_in_a_row<Number>(slots + first))
      store(load(values + slots[first]), result + first);
    else
      for (int i = first; i < first + width_of<Number>; ++i)
        result[i] = slots[i] >= 0 ? values[slots[i]] : 0;
}

template <typename Number>
void scatter_add(const int length, const int *slots, const Number *values, Number *result)
{
  for (int first = 0; first < length; first += width_of<Number>)
    if (are_in_a_row<Number>(slots + first))
      store(load(result + slots[first]) + load(values + first), result + slots[first]);
    else
      for (int i = first; i < first + width_of<Number>; ++i)
        if (slots[i] >= 0)
          result[slots[i]] += values[i];
}

template class Tridiagonals<double>;
template void gather(int, const int *, const double *, double *);
template void scatter_add(int, const int *, const double *, double *);
template class Tridiagonals<float>;
template void gather(int, const int *, const float *, float *);
template void scatter_add(int, const int *, const float *, float *);
} // namespace adafac::internal
