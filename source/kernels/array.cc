#include "kernels/array.h"

#include <sys/mman.h>

#include <algorithm>
#include <new>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
constexpr std::align_val_t cache_line{64};
constexpr std::size_t mapped_from = (std::size_t{4} << 20U) / sizeof(double);

struct ScratchStack
{
  std::vector<Array> arrays;
  std::size_t in_use = 0;
};
thread_local ScratchStack stack;
} // namespace

Array::Array(const std::size_t size)
  : length(size)
{
  if (size >= mapped_from)
  {
    // Fresh pages are zero, and the thread that first writes one pays for it.
    void *pages = mmap(nullptr, size * sizeof(double), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    madvise(pages, size * sizeof(double), MADV_HUGEPAGE);
#endif
    values = static_cast<double *>(pages);
  }
  else if (size > 0)
  {
    values = static_cast<double *>(::operator new(size * sizeof(double), cache_line));
    std::fill_n(values, size, 0.);
  }
}

Array::Array(const Array &other)
  : Array(other.length)
{
  std::copy_n(other.values, length, values);
}

Array::Array(Array &&other) noexcept
  : values(std::exchange(other.values, nullptr))
  , length(std::exchange(other.length, 0))
{}

Array &Array::operator=(Array other) noexcept
{
  std::swap(values, other.values);
  std::swap(length, other.length);
  return *this;
}

Array::~Array()
{
  if (length >= mapped_from)
    munmap(values, length * sizeof(double));
  else
    ::operator delete(values, cache_line);
}

Scratch::Scratch(const std::size_t size)
{
  if (stack.in_use == stack.arrays.size())
    stack.arrays.emplace_back();
  Array &array = stack.arrays[stack.in_use];
  if (array.size() < size)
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
