#include "kernels/vector_operations.h"

#include "kernels/simd.h"

#include <algorithm>
#include <array>
#include <limits>

namespace adafac::internal
{
using simd::load;
using simd::Pack;
using simd::store;
using simd::width;

namespace
{
template <typename PackAt>
Magnitude measure_packs(const int length, const PackAt &pack_at)
{
  // Two accumulators take turns, so that neither waits for its last result.
  std::array<Pack, 2> squares{{0., 0.}};
  std::array<Pack, 2> largest{{0., 0.}};
  for (int i = 0; i < length; i += width)
  {
    const Pack value = abs(pack_at(i));
    squares = {{squares[1], squares[0] + value * value}};
    where(value > largest[0], largest[0]) = value;
    largest = {{largest[1], largest[0]}};
  }
  return {reduce(squares[0] + squares[1]), std::max(hmax(largest[0]), hmax(largest[1]))};
}
} // namespace

int simd_width()
{
  return width;
}

void add_scaled(const int length, const double factor, const double *x, double *y)
{
  for (int i = 0; i < length; i += width)
    store(load(y + i) + factor * load(x + i), y + i);
}

void convert(const int length, const double factor, const double *x, float *y)
{
  for (int i = 0; i < length; ++i)
    y[i] = static_cast<float>(factor * x[i]);
}

void convert(const int length, const double factor, const float *x, double *y)
{
  for (int i = 0; i < length; ++i)
    y[i] = factor * x[i];
}

template <typename Number>
void add_weighted(
  const int n, const double factor, Values<const Number> weights, Values<const Number> x, Values<Number> y)
{
  const auto scale = static_cast<Number>(factor);
  int i = 0;
  for (; i + simd::width_of<Number> <= n; i += simd::width_of<Number>)
    store(load(y + i) + (weights != nullptr ? scale * load(weights + i) : scale) * load(x + i), y + i);
  // The vector of a single cell fills a pack of doubles, but not one of floats.
  for (; i < n; ++i)
    y[i] += (weights != nullptr ? scale * weights[i] : scale) * x[i];
}

void multiply(const int length, const double factor, const double *weights, double *x)
{
  for (int i = 0; i < length; i += width)
    store(factor * load(weights + i) * load(x + i), x + i);
}

template <typename Number>
void scale_difference(
  const int n, const double factor, const Number *weights, const Number *x, const Number *y, Number *result)
{
  const auto scale = static_cast<Number>(factor);
  int i = 0;
  for (; i + simd::width_of<Number> <= n; i += simd::width_of<Number>)
    store((weights != nullptr ? scale * load(weights + i) : scale) *
            (y != nullptr ? load(x + i) - load(y + i) : load(x + i)),
          result + i);
  for (; i < n; ++i)
    result[i] = (weights != nullptr ? scale * weights[i] : scale) * (y != nullptr ? x[i] - y[i] : x[i]);
}

void invert_positive(const int length, double *x)
{
  for (int i = 0; i < length; i += width)
  {
    const Pack value = load(x + i);
    Pack inverse = 0.;
    where(value > 0., inverse) = 1. / value;
    store(inverse, x + i);
  }
}

double dot(const int length, const double *x, const double *y)
{
  Pack sum = 0.;
  for (int i = 0; i < length; i += width)
    sum += load(x + i) * load(y + i);
  return reduce(sum);
}

PositiveRange positive_range(const int length, const double *x)
{
  Pack least = std::numeric_limits<double>::infinity();
  Pack largest = 0.;
  int count = 0;
  const auto add = [&](const Pack &value) {
    const auto is_positive = value > 0.;
    Pack candidate = std::numeric_limits<double>::infinity();
    where(is_positive, candidate) = value;
    where(candidate < least, least) = candidate;
    where(value > largest, largest) = value;
    count += popcount(is_positive);
  };
  int i = 0;
  for (; i + width <= length; i += width)
    add(load(x + i));
  add(Pack([&](const int lane) { return i + lane < length ? x[i + lane] : 0.; }));

  PositiveRange range{std::numeric_limits<double>::infinity(), 0., count};
  for (int lane = 0; lane < width; ++lane)
    range = {std::min<double>(range.least, least[lane]), std::max<double>(range.largest, largest[lane]), count};
  return range;
}

Magnitude magnitude(const int length, const double factor, const float *x, const float *weights, const bool weighs)
{
  using Floats = simd::PackOf<float>;
  constexpr int stretch = 64 * simd::width_of<float>;
  double squares = 0;
  Floats largest = 0;
  for (int first = 0; first < length; first += stretch)
  {
    Floats own_squares = 0;
    for (int i = first, end = std::min(length, first + stretch); i < end; i += simd::width_of<float>)
    {
      Floats value = abs(load(x + i)) * static_cast<float>(factor) * (weighs ? load(weights + i) : Floats(1));
      where(load(weights + i) == 0, value) = 0;
      own_squares += value * value;
      largest = max(largest, value);
    }
    squares += reduce(own_squares);
  }
  return {squares / (factor * factor), hmax(largest) / factor};
}

Magnitude magnitude(const int length, const double *x, const double *weights, const double *mask)
{
  return measure_packs(length, [=](const int i) {
    Pack value = load(x + i);
    if (weights != nullptr)
      value *= load(weights + i);
    if (mask != nullptr)
      value *= load(mask + i);
    return value;
  });
}

Magnitude magnitude_where(const int length, const double *x, const double *selector, const double *mask)
{
  return measure_packs(length, [=](const int i) {
    Pack value = load(x + i);
    if (mask != nullptr)
      value *= load(mask + i);
    where(load(selector + i) == 0., value) = 0.;
    return value;
  });
}

template <typename Number>
SearchProducts search_products(const int length, const Number *z, const Number *Az, const Number *p, const Number *r)
{
  // A few packs at a time, so that sums of floats lose no more digits than their terms have.
  using Values = simd::PackOf<Number>;
  constexpr int stretch = 64 * simd::width_of<Number>;
  SearchProducts total;
  Values largest = 0;
  for (int first = 0; first < length; first += stretch)
  {
    Values z_r = 0;
    Values z_Az = 0;
    Values p_Az = 0;
    Values p_r = 0;
    for (int i = first, end = std::min(length, first + stretch); i < end; i += simd::width_of<Number>)
    {
      const Values z_i = load(z + i);
      z_r += z_i * load(r + i);
      z_Az += z_i * load(Az + i);
      p_Az += load(p + i) * load(Az + i);
      p_r += load(p + i) * load(r + i);
      largest = max(largest, abs(z_i));
    }
    total = {total.z_r + reduce(z_r), total.z_Az + reduce(z_Az), total.p_Az + reduce(p_Az), 0.,
             total.p_r + reduce(p_r)};
  }
  total.largest_z = hmax(largest);
  return total;
}

template <typename Number>
void advance(const int length,
             const double alpha,
             const double beta,
             const Number *__restrict z,
             Number *__restrict p,
             double *__restrict x)
{
  for (int i = 0; i < length; ++i)
  {
    p[i] = z[i] + static_cast<Number>(beta) * p[i];
    x[i] += alpha * p[i];
  }
}

template SearchProducts search_products(int, const double *, const double *, const double *, const double *);
template SearchProducts search_products(int, const float *, const float *, const float *, const float *);
template void advance(int, double, double, const double *, double *, double *);
template void advance(int, double, double, const float *, float *, double *);
template void add_weighted<double>(int, double, const double *, const double *, double *);
template void add_weighted<float>(int, double, const float *, const float *, float *);
template void scale_difference(int, double, const double *, const double *, const double *, double *);
template void scale_difference(int, double, const float *, const float *, const float *, float *);
} // namespace adafac::internal
