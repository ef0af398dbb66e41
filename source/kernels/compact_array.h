#pragma once

#include "kernels/array.h"
#include "kernels/lookahead.h"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <vector>

namespace adafac::internal
{
/**
 * Values of a patch that no longer change, as doubles, as floats, or *coded*: a byte for each that points into a table.
 * The operator of a segmented scan has only a few distinct values, which thus stay exact in an eighth of the memory.
 */
class CompactArray
{
public:
  CompactArray() = default;

  /// Keeps the doubles.
  explicit CompactArray(Array values);

  /// Coded if there are many values and few distinct ones, and otherwise doubles.
  static CompactArray exact(Array values);

  /// The same with floats in place of the doubles.
  static CompactArray rounded(std::size_t size, const double *values);

  /// A copy that a kernel reads quickly in single precision.
  CompactArray rounded() const;

  std::size_t size() const { return doubles.size() + floats.size() + codes.size(); }
  bool empty() const { return size() == 0; }
  bool is_coded() const { return !codes.empty(); }

  /// Whether it is coded as 0 for zero and 1 for `table.back()`, which a kernel reads as quickly as floats.
  bool is_binary() const { return is_coded() && table.size() <= 2; }

  double operator[](const std::size_t i) const
  {
    return is_coded() ? table[codes[i]] : floats.empty() ? doubles[i] : floats[i];
  }

  /// Null unless the values are stored in this precision.
  template <typename Number = double>
  const Number *data() const
  {
    if constexpr (std::is_same_v<Number, float>)
      return floats.data();
    else
      return doubles.data();
  }

  /// Writes `size()` values.
  template <typename Number>
  void unpack(Number *values) const;

  void add_to(Lookahead &ahead) const
  {
    ahead.add(doubles.data(), doubles.size()).add(floats.data(), floats.size()).add(codes.data(), codes.size());
  }

  BasicArray<std::uint8_t> codes;
  std::vector<double> table;

private:
  /// Returns false, and changes nothing, if that would not pay.
  bool encode(std::size_t size, const double *values);

  Array doubles;
  BasicArray<float> floats;
};

/// The values of a CompactArray in a given precision. They are copied only if they are stored in another form.
template <typename Number = double>
class Unpacked
{
public:
  explicit Unpacked(const CompactArray &array)
    : values(array.data<Number>())
  {
    if (values != nullptr || array.empty())
      return;
    array.unpack(copy.emplace(array.size()).data());
    values = copy->data();
  }

  operator const Number *() const { return values; }
  const Number *data() const { return values; }

private:
  const Number *values;
  std::optional<BasicScratch<Number>> copy;
};
} // namespace adafac::internal
