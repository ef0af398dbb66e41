#pragma once

#include <cstddef>

namespace adafac::internal
{
/// Doubles that start as zero and on a cache line.
class Array
{
public:
  Array() = default;
  explicit Array(const std::size_t size)
    : Array(size, false)
  {}

  /// For what each patch stores: many arrays of the same few sizes. A copy is of the same kind.
  static Array per_patch(const std::size_t size) { return {size, true}; }

  Array(const Array &other);
  Array(Array &&other) noexcept;
  Array &operator=(Array other) noexcept;
  ~Array();

  double *data() { return values; }
  const double *data() const { return values; }
  double &operator[](const std::size_t i) { return values[i]; }
  double operator[](const std::size_t i) const { return values[i]; }
  std::size_t size() const { return length; }
  bool empty() const { return length == 0; }

private:
  enum class Source
  {
    heap,
    pages,
    pool
  };

  Array(std::size_t size, bool is_per_patch);

  double *values = nullptr;
  std::size_t length = 0;
  Source source = Source::heap;
};

/// Work space from a stack that each thread keeps, so that it stays in the cache.
class Scratch
{
public:
  explicit Scratch(std::size_t size);
  Scratch(std::size_t size, double value);
  Scratch(const Scratch &) = delete;
  Scratch &operator=(const Scratch &) = delete;
  ~Scratch();

  operator double *() const { return values; }
  double *data() const { return values; }

private:
  double *values;
};
} // namespace adafac::internal
