#pragma once

#include <array>

// The directions of a stencil, numbered like those of a PatchLayout, for loops that unroll.
namespace adafac::internal
{
template <int dim>
constexpr int n_directions = dim == 2 ? 9 : 27;

constexpr std::array<int, 3> direction_stride{{1, 3, 9}};

constexpr int step(const int direction, const int axis)
{
  return direction / direction_stride[axis] % 3 - 1;
}

template <int dim>
constexpr int moving_axes(const int direction)
{
  return (step(direction, 0) != 0 ? 1 : 0) + (step(direction, 1) != 0 ? 2 : 0) +
         (dim == 3 && step(direction, 2) != 0 ? 4 : 0);
}

/// For each direction, the sum of eps over the cells that hold both a vertex and its neighbour.
template <int dim, typename CellValue>
[[gnu::always_inline]] inline auto shared_eps(const CellValue &eps_of_cell)
{
  std::array<decltype(eps_of_cell(0)), n_directions<dim>> sums;
#pragma GCC unroll 8
  for (int c = 0; c < (1 << dim); ++c)
    sums[2 * (c % 2) + 6 * (c / 2 % 2) + 18 * (c / 4)] = eps_of_cell(c);
#pragma GCC unroll 3
  for (int axis = 0; axis < dim; ++axis)
#pragma GCC unroll 27
    for (int d = 0; d < n_directions<dim>; ++d)
      if (moving_axes<dim>(d) >> axis == (1 << (dim - axis)) - 2)
        sums[d] = sums[d - direction_stride[axis]] + sums[d + direction_stride[axis]];
  return sums;
}
} // namespace adafac::internal
