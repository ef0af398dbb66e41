#pragma once

#include "kernels/array.h"

#include <utility>

// Flat loops over patch vectors. Every length is a multiple of the SIMD width.
namespace adafac::internal
{
/// The number of doubles in a SIMD register.
int simd_width();

/// y += factor x
void add_scaled(int length, double factor, const double *x, double *y);

/// y = factor x, in the other precision.
void convert(int length, double factor, const double *x, float *y);
void convert(int length, double factor, const float *x, double *y);

/// y += factor weights x, where the weights may be null for ones.
template <typename Number = double>
void add_weighted(int n, double factor, Values<const Number> weights, Values<const Number> x, Values<Number> y);

/// x *= factor weights
void multiply(int length, double factor, const double *weights, double *x);

/// result = factor weights (x - y), where the weights may be null for ones and y for zero.
template <typename Number>
void scale_difference(int n, double factor, const Number *weights, const Number *x, const Number *y, Number *result);

/// Inverts the positive entries and zeroes the others.
void invert_positive(int length, double *x);

double dot(int length, const double *x, const double *y);

/// Of the positive ones among any number of values. Without one, the least is infinite and the largest zero.
struct PositiveRange
{
  double least;
  double largest;
  int count;
};
PositiveRange positive_range(int length, const double *x);

struct Magnitude
{
  double squares = 0;
  double maximum = 0;
};

/// Measures x times the weights times the mask, either of which may be null for ones.
Magnitude magnitude(int length, const double *x, const double *weights, const double *mask);

/// The same for floats times a factor, which is to keep their squares within range. Without `weighs`, the weights only
/// select.
Magnitude magnitude(int length, double factor, const float *x, const float *weights, bool weighs);

/// Measures x times the mask, which may be null, where the selector is not zero.
Magnitude magnitude_where(int length, const double *x, const double *selector, const double *mask);

struct SearchProducts
{
  double z_r = 0;
  double z_Az = 0;
  double p_Az = 0;
  double largest_z = 0;
  double p_r = 0;
};

/// The dot products that give CG its next direction and step.
template <typename Number>
SearchProducts search_products(int length, const Number *z, const Number *Az, const Number *p, const Number *r);

/// p = z + beta p, then x += alpha p.
template <typename Number>
void advance(int length, double alpha, double beta, const Number *z, Number *p, double *x);
} // namespace adafac::internal
