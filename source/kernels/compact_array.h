#pragma once

#include "kernels/array.h"
#include "kernels/lookahead.h"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <variant>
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

  std::size_t size() const
  {
    return is_coded() ? codes().size() : holds<float>() ? stored<float>().size() : stored<double>().size();
  }
  bool empty() const { return size() == 0; }
  bool is_coded() const { return std::holds_alternative<Coding>(contents); }

  /// Whether it is coded as 0 for zero and 1 for `table().back()`, which a kernel reads as quickly as floats.
  bool is_binary() const { return is_coded() && table().size() <= 2; }

  double operator[](const std::size_t i) const
  {
    return is_coded() ? table()[codes()[i]] : holds<float>() ? stored<float>()[i] : stored<double>()[i];
  }

  /// Null unless the values are stored in this precision.
  template <typename Number = double>
  const Number *data() const
  {
    return holds<Number>() ? stored<Number>().data() : nullptr;
  }

  /// Writes `size()` values.
  template <typename Number>
  void unpack(Number *values) const;

  void add_to(Lookahead &ahead) const
  {
    if (is_coded())
      ahead.add(codes().data(), size());
    else if (holds<float>())
      ahead.add(data<float>(), size());
    else
      ahead.add(data<double>(), size());
  }

  /// Only if it is coded.
  const BasicArray<std::uint8_t> &codes() const { return std::get<Coding>(contents)->codes; }
  const std::vector<double> &table() const { return std::get<Coding>(contents)->table; }

private:
  struct CodesAndTable
  {
    BasicArray<std::uint8_t> codes;
    std::vector<double> table;
  };
  using Coding = std::shared_ptr<const CodesAndTable>;

  template <typename Number>
  bool holds() const
  {
    return std::holds_alternative<BasicArray<Number>>(contents);
  }

  template <typename Number>
  const BasicArray<Number> &stored() const
  {
    return std::get<BasicArray<Number>>(contents);
  }

  /// Returns false, and changes nothing, if that would not pay.
  bool encode(std::size_t size, const double *values);

  std::variant<Array, BasicArray<float>, Coding> contents;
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
