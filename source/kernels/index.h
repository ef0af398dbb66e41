#pragma once

#include <array>
#include <cstdlib>
#include <vector>

namespace adafac::internal
{
/// Integer coordinates. In 2D the last one is zero.
using Index = std::array<int, 3>;

inline Index operator+(const Index &a, const Index &b)
{
  return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
}

inline Index operator-(const Index &a, const Index &b)
{
  return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}};
}

inline Index operator*(const int factor, const Index &a)
{
  return {{factor * a[0], factor * a[1], factor * a[2]}};
}

inline Index operator/(const Index &a, const int divisor)
{
  return {{a[0] / divisor, a[1] / divisor, a[2] / divisor}};
}

/// Whether all coordinates lie in [first, last], a range that includes zero.
inline bool within(const Index &index, const int first, const int last)
{
  return index[0] >= first && index[0] <= last && index[1] >= first && index[1] <= last && index[2] >= first &&
         index[2] <= last;
}

/// A bit for each axis whose coordinate is not zero.
inline unsigned int nonzero_axes(const Index &index)
{
  return (index[0] != 0 ? 1U : 0U) | (index[1] != 0 ? 2U : 0U) | (index[2] != 0 ? 4U : 0U);
}

template <typename Integer>
constexpr Integer power(const Integer base, const int exponent)
{
  return exponent == 0 ? 1 : base * power(base, exponent - 1);
}

/// The position of an index in index_range(dim, first, last).
inline int lexicographic(const int dim, const Index &index, const int first, const int last)
{
  int position = 0;
  for (int axis = dim - 1; axis >= 0; --axis)
    position = position * (last - first + 1) + index[axis] - first;
  return position;
}

/// All indices from one corner of a box to the other, x running fastest.
inline std::vector<Index> index_box(const Index &first, const Index &last)
{
  std::vector<Index> box;
  for (int z = first[2]; z <= last[2]; ++z)
    for (int y = first[1]; y <= last[1]; ++y)
      for (int x = first[0]; x <= last[0]; ++x)
        box.push_back({{x, y, z}});
  return box;
}

/// The same for [first, last]^dim.
inline std::vector<Index> index_range(const int dim, const int first, const int last)
{
  const Index ones{{dim > 0 ? 1 : 0, dim > 1 ? 1 : 0, dim > 2 ? 1 : 0}};
  return index_box(first * ones, last * ones);
}
} // namespace adafac::internal
