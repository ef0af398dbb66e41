#pragma once

#include <deal.II/base/exceptions.h>

#include <type_traits>

namespace adafac::internal
{
/// The values of one patch, with what they mean in the type. The debug build checks each access by slot.
template <typename Meaning, typename Number>
class PatchView
{
public:
  /// No values.
  PatchView() = default;

  explicit PatchView(Number *values, const int length)
    : values(values)
    , length(length)
  {
    Assert(values != nullptr && length > 0, dealii::ExcEmptyObject());
  }

  template <typename Writable, typename = std::enable_if_t<std::is_same_v<const Writable, Number>>>
  PatchView(const PatchView<Meaning, Writable> &other)
    : values(other.data())
    , length(other.size())
  {}

  Number &operator[](const int slot) const
  {
    Assert(slot >= 0 && slot < length, dealii::ExcIndexRange(slot, 0, length));
    return values[slot];
  }

  Number *data() const { return values; }
  int size() const { return length; }
  bool empty() const { return length == 0; }

  /// For the kernels, which work on flat arrays.
  operator Number *() const
  {
    Assert(!empty(), dealii::ExcEmptyObject());
    return values;
  }

private:
  Number *values = nullptr;
  int length = 0;
};

/// Each copy of a vertex holds the whole value, as in a solution or a correction.
using Complete = PatchView<struct WholeValues, double>;
using ConstComplete = PatchView<WholeValues, const double>;

/// Each copy holds the share of its own cells, as in a residual before the exchange.
using PartialSums = PatchView<struct SharesOfValues, double>;

/// The parent's values under a patch, in the order of that patch's first colour.
using CoarseBlock = PatchView<struct ValuesOfParent, double>;
} // namespace adafac::internal
