#include "kernels/array.h"

#include "kernels/pages.h"

#include <algorithm>
#include <new>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
constexpr std::align_val_t cache_line{64};
constexpr std::size_t mapped_from = (std::size_t{1} << 20U) / sizeof(double);

// AddressSanitizer knows the bounds of heap blocks only.
#ifdef __SANITIZE_ADDRESS__
constexpr bool sanitized = true;
#else
constexpr bool sanitized = false;
#endif

struct ScratchStack
{
  std::vector<Array> arrays;
  std::size_t in_use = 0;
};
thread_local ScratchStack stack;
} // namespace

Array::Array(const std::size_t size, const bool is_per_patch)
  : length(size)
{
  if (size > 0 && is_per_patch && !sanitized)
  {
    source = Source::pool;
    values = take_from_pool(size);
  }
  else if (size >= mapped_from && !sanitized)
  {
    source = Source::pages;
    values = map_pages(size);
  }
  else if (size > 0)
  {
    values = static_cast<double *>(::operator new(size * sizeof(double), cache_line));
    std::fill_n(values, size, 0.);
  }
}

Array::Array(const Array &other)
  : Array(other.length, other.source == Source::pool)
{
  std::copy_n(other.values, length, values);
}

Array::Array(Array &&other) noexcept
  : values(std::exchange(other.values, nullptr))
  , length(std::exchange(other.length, 0))
  , source(std::exchange(other.source, Source::heap))
{}

Array &Array::operator=(Array other) noexcept
{
  std::swap(values, other.values);
  std::swap(length, other.length);
  std::swap(source, other.source);
  return *this;
}

Array::~Array()
{
  if (source == Source::pool)
    return_to_pool(values, length);
  else if (source == Source::pages)
    unmap_pages(values, length);
  else
    ::operator delete(values, cache_line);
}

Scratch::Scratch(const std::size_t size)
{
  if (stack.in_use == stack.arrays.size())
    stack.arrays.emplace_back();
  Array &array = stack.arrays[stack.in_use];
  if (array.size() < size || (sanitized && array.size() != size))
    array = Array(size);
  values = array.data();
  ++stack.in_use;
}

Scratch::Scratch(const std::size_t size, const double value)
  : Scratch(size)
{
  std::fill_n(values, size, value);
}

Scratch::~Scratch()
{
  --stack.in_use;
}
} // namespace adafac::internal
