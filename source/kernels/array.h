#pragma once

#include <cstddef>
#include <type_traits>

namespace adafac::internal
{
/// Numbers that start as zero and on a cache line.
template <typename Number>
class BasicArray
{
public:
  BasicArray()
    : length(0)
    , source(heap)
  {}
  explicit BasicArray(const std::size_t size)
    : BasicArray(size, false)
  {}

  /// For what each patch stores: many arrays of the same few sizes. A copy is of the same kind.
  static BasicArray per_patch(const std::size_t size) { return {size, true}; }

  /// The same, with values that may be of another precision.
  template <typename Other>
  static BasicArray per_patch(const std::size_t size, const Other *source)
  {
    BasicArray array = per_patch(size);
    for (std::size_t i = 0; i < size; ++i)
      array.values[i] = static_cast<Number>(source[i]);
    return array;
  }

  BasicArray(const BasicArray &other);
  BasicArray(BasicArray &&other) noexcept;
  BasicArray &operator=(BasicArray other) noexcept;
  ~BasicArray() { release(); }

  Number *data() { return values; }
  const Number *data() const { return values; }
  Number &operator[](const std::size_t i) { return values[i]; }
  Number operator[](const std::size_t i) const { return values[i]; }
  std::size_t size() const { return length; }
  bool empty() const { return length == 0; }

private:
  enum Source : std::size_t
  {
    heap,
    pages,
    pool
  };

  BasicArray(std::size_t size, bool is_per_patch);
  void release();

  Number *values = nullptr;

  // One word for both, since a mesh of many cells has several arrays for each.
  std::size_t length : 62;
  Source source : 2;
};

/// Work space from a stack that each thread keeps, so that it stays in the cache.
template <typename Number>
class BasicScratch
{
public:
  explicit BasicScratch(std::size_t size);
  BasicScratch(std::size_t size, Number value);
  BasicScratch(const BasicScratch &) = delete;
  BasicScratch &operator=(const BasicScratch &) = delete;
  ~BasicScratch();

  operator Number *() const { return values; }
  Number *data() const { return values; }

private:
  Number *values;
};

/// A parameter of this type takes whatever converts to it, such as a Scratch. The caller names the precision.
template <typename Number>
using Values = std::add_pointer_t<Number>;

// Only a cycle in single precision uses float.
using Array = BasicArray<double>;
using Scratch = BasicScratch<double>;
} // namespace adafac::internal
