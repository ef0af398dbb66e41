#include "kernels/vector_operations.h"

#include "kernels/simd.h"

#include <algorithm>
#include <array>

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
  for (int i = 0; i < n; i += simd::width_of<Number>)
    store(load(y + i) + (weights != nullptr ? scale * load(weights + i) : scale) * load(x + i), y + i);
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
  for (int i = 0; i < n; i += simd::width_of<Number>)
    store((weights != nullptr ? scale * load(weights + i) : scale) *
            (y != nullptr ? load(x + i) - load(y + i) : load(x + i)),
          result + i);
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

std::pair<double, double> positive_range(const int length, const double *x)
{
  Pack least = x[0] > 0. ? x[0] : 0.;
  Pack largest = least;
  for (int i = 0; i < length; i += width)
  {
    Pack value =
      i + width <= length ? load(x + i) : Pack([&](const auto lane) { return x[std::min<int>(i + lane, length - 1)]; });
    where(!(value > 0.), value) = 0.;
    where(value < least, least) = value;
    where(value > largest, largest) = value;
  }
  return {hmin(least), hmax(largest)};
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

SearchProducts search_products(const int length, const double *z, const double *Az, const double *p, double *r)
{
  Pack z_r = 0.;
  Pack z_Az = 0.;
  Pack p_Az = 0.;
  Pack p_r = 0.;
  Pack largest = 0.;
  for (int i = 0; i < length; i += width)
  {
    const Pack z_i = load(z + i);
    const Pack Az_i = load(Az + i);
    z_r += z_i * load(r + i);
    z_Az += z_i * Az_i;
    p_Az += load(p + i) * Az_i;
    p_r += load(p + i) * load(r + i);
    where(abs(z_i) > largest, largest) = abs(z_i);
    store(z_i, r + i);
  }
  return {reduce(z_r), reduce(z_Az), reduce(p_Az), hmax(largest), reduce(p_r)};
}

void advance(const int length, const double alpha, const double beta, const double *z, double *p, double *x)
{
  for (int i = 0; i < length; i += width)
  {
    const Pack direction = load(z + i) + beta * load(p + i);
    store(direction, p + i);
    store(load(x + i) + alpha * direction, x + i);
  }
}

template void add_weighted<double>(int, double, const double *, const double *, double *);
template void add_weighted<float>(int, double, const float *, const float *, float *);
template void scale_difference(int, double, const double *, const double *, const double *, double *);
template void scale_difference(int, double, const float *, const float *, const float *, float *);
} // namespace adafac::internal
