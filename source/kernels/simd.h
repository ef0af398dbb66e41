#pragma once

#include <experimental/simd>

#include <cstdint>

// Only the kernels' sources include this file: they alone are compiled for the host's instruction set.
namespace adafac::internal::simd
{
template <typename Number>
using PackOf = std::experimental::native_simd<Number>;

template <typename Number>
constexpr int width_of = PackOf<Number>::size();

using Pack = PackOf<double>;
constexpr int width = width_of<double>;

template <typename Number>
PackOf<Number> load(const Number *source)
{
  return {source, std::experimental::element_aligned};
}

template <typename Number>
PackOf<Number> load_bytes(const std::uint8_t *source)
{
  using Integers = std::experimental::rebind_simd_t<int, PackOf<Number>>;
  return std::experimental::static_simd_cast<PackOf<Number>>(Integers(source, std::experimental::element_aligned));
}

template <typename Number>
void store(const PackOf<Number> &pack, Number *target)
{
  pack.copy_to(target, std::experimental::element_aligned);
}
} // namespace adafac::internal::simd
