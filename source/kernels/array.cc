#include "kernels/array.h"

#include "kernels/pages.h"

#include <algorithm>
#include <cstdint>
#include <new>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
constexpr std::align_val_t cache_line{64};
constexpr std::size_t mapped_from = std::size_t{1} << 20U;

/// Pages and the pool count in doubles.
template <typename Number>
std::size_t in_doubles(const std::size_t size)
{
  return (size * sizeof(Number) + sizeof(double) - 1) / sizeof(double);
}

// AddressSanitizer knows the bounds of heap blocks only.
#ifdef __SANITIZE_ADDRESS__
constexpr bool sanitized = true;
#else
constexpr bool sanitized = false;
#endif

template <typename Number>
struct ScratchStack
{
  std::vector<BasicArray<Number>> arrays;
  std::size_t in_use = 0;
};

template <typename Number>
ScratchStack<Number> &own_stack()
{
  thread_local ScratchStack<Number> stack;
  return stack;
}
} // namespace

template <typename Number>
BasicArray<Number>::BasicArray(const std::size_t size, const bool is_per_patch)
  : length(size)
  , source(heap)
{
  if (size > 0 && is_per_patch && !sanitized)
  {
    source = Source::pool;
    values = reinterpret_cast<Number *>(take_from_pool(in_doubles<Number>(size)));
  }
  else if (size * sizeof(Number) >= mapped_from && !sanitized)
  {
    source = Source::pages;
    values = reinterpret_cast<Number *>(map_pages(in_doubles<Number>(size)));
  }
  else if (size > 0)
  {
    values = static_cast<Number *>(::operator new(size * sizeof(Number), cache_line));
    std::fill_n(values, size, Number{0});
  }
}

template <typename Number>
BasicArray<Number>::BasicArray(const BasicArray &other)
  : BasicArray(other.length, other.source == Source::pool)
{
  std::copy_n(other.values, length, values);
}

template <typename Number>
BasicArray<Number>::BasicArray(BasicArray &&other) noexcept
  : values(std::exchange(other.values, nullptr))
  , length(other.length)
  , source(other.source)
{
  other.length = 0;
  other.source = heap;
}

template <typename Number>
BasicArray<Number> &BasicArray<Number>::operator=(BasicArray other) noexcept
{
  release();
  values = std::exchange(other.values, nullptr);
  length = other.length;
  source = other.source;
  other.source = heap;
  return *this;
}

template <typename Number>
void BasicArray<Number>::release()
{
  if (source == Source::pool)
    return_to_pool(reinterpret_cast<double *>(values), in_doubles<Number>(length));
  else if (source == Source::pages)
    unmap_pages(reinterpret_cast<double *>(values), in_doubles<Number>(length));
  else
    ::operator delete(values, cache_line);
}

template <typename Number>
BasicScratch<Number>::BasicScratch(const std::size_t size)
{
  ScratchStack<Number> &stack = own_stack<Number>();
  if (stack.in_use == stack.arrays.size())
    stack.arrays.emplace_back();
  BasicArray<Number> &array = stack.arrays[stack.in_use];
  if (array.size() < size || (sanitized && array.size() != size))
    array = BasicArray<Number>(size);
  values = array.data();
  ++stack.in_use;
}

template <typename Number>
BasicScratch<Number>::BasicScratch(const std::size_t size, const Number value)
  : BasicScratch(size)
{
  std::fill_n(values, size, value);
}

template <typename Number>
BasicScratch<Number>::~BasicScratch()
{
  --own_stack<Number>().in_use;
}

template class BasicArray<double>;
template class BasicArray<float>;
template class BasicArray<std::uint8_t>;
template class BasicScratch<std::uint8_t>;
template class BasicScratch<double>;
template class BasicScratch<float>;
} // namespace adafac::internal
