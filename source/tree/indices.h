#pragma once

#include <deal.II/base/exceptions.h>

namespace adafac::internal
{
/// A number that says what it counts. It reads as an int, but only an explicit conversion makes one.
template <typename Counted>
class TypedIndex
{
public:
  explicit TypedIndex(const int value)
    : value(value)
  {
    Assert(value >= 0, dealii::ExcMessage("The patch does not exist."));
  }

  operator int() const { return value; }

private:
  int value;
};

/// Among all patches of a rank's tree.
using NodeIndex = TypedIndex<struct AllPatches>;

/// Among its leaves only.
using LeafIndex = TypedIndex<struct LeafPatches>;
} // namespace adafac::internal
