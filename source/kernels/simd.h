#pragma once

#include <experimental/simd>

// Only the kernels' sources include this file: they alone are compiled for the host's instruction set.
namespace adafac::internal::simd
{
using Pack = std::experimental::native_simd<double>;

constexpr int width = Pack::size();

inline Pack load(const double *source)
{
  return {source, std::experimental::element_aligned};
}

inline void store(const Pack &pack, double *target)
{
  pack.copy_to(target, std::experimental::element_aligned);
}
} // namespace adafac::internal::simd
