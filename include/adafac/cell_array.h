#pragma once

#include <cstddef>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace adafac
{
/// Values or labels on a regular grid, in your own memory. It does not own them.
struct CellArray
{
  /// For values that follow each other with x running fastest.
  template <typename Number>
  CellArray(const Number *values, std::vector<int> cells_by_axis)
    : first(values)
    , type(std::string(std::is_floating_point_v<Number> ? "=f"
                       : std::is_signed_v<Number>       ? "=i"
                                                        : "=u") +
           std::to_string(sizeof(Number)))
    , cells(std::move(cells_by_axis))
  {
    static_assert(std::is_arithmetic_v<Number>);
    std::ptrdiff_t stride = sizeof(Number);
    for (const int count : cells)
      strides.push_back(std::exchange(stride, stride * count));
  }

  /// For any other layout.
  CellArray(const void *first, std::string type, std::vector<int> cells, std::vector<std::ptrdiff_t> strides)
    : first(first)
    , type(std::move(type))
    , cells(std::move(cells))
    , strides(std::move(strides))
  {}

  /// The cell at the lower corner.
  const void *first;

  /// The byte order, kind and size, as NumPy writes them: "|b1", "<u2" or ">f8", say.
  std::string type;

  /// Along x, y and maybe z: the number of cells, and the bytes from one to the next.
  std::vector<int> cells;
  std::vector<std::ptrdiff_t> strides;
};
} // namespace adafac
