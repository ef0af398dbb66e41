#include "kernels/products.h"
#include "kernels/simd.h"

#include <array>

namespace adafac::internal
{
namespace
{
using simd::load;
using simd::PackOf;
using simd::width_of;

/// The 1D element matrices [1 -1; -1 1] and [2 1; 1 2], summed over a row of k + 1 cells for its k inner vertices.
template <typename Number, int k>
struct Row
{
  using Vertices = std::array<PackOf<Number>, k + 2>;

  /// One for a cell of the patch, and zero beyond it.
  std::array<PackOf<Number>, k + 1> cells;

  [[gnu::always_inline]] PackOf<Number> stiffness(const Vertices &v, const int i) const
  {
    return cells[i] * (v[i + 1] - v[i]) - cells[i + 1] * (v[i + 2] - v[i + 1]);
  }

  /// The mass matrix is this diagonal less the stiffness matrix.
  [[gnu::always_inline]] PackOf<Number> lumped_mass(const int i) const { return 3 * (cells[i] + cells[i + 1]); }
};

/// The vertices in [-1, k]^dim around a pack of coarse points.
template <typename Number, int dim, int k>
struct Tile
{
  struct Products
  {
    PackOf<Number> mass;
    PackOf<Number> stiffness;
  };

  /// The mass and stiffness matrices of the first n axes, applied to the line, plane or cube that starts at `slots`.
  template <int n>
  [[gnu::always_inline]] std::array<Products, power(k, n)> products(const int *slots) const
  {
    std::array<Products, power(k, n)> result;
    if constexpr (n == 0)
      result[0] = {load(u + *slots) - reference, 0};
    else
    {
      constexpr int n_rows = power(k, n - 1);
      std::array<typename Row<Number, k>::Vertices, n_rows> masses;
      std::array<typename Row<Number, k>::Vertices, n_rows> stiffnesses;
      std::array<typename Row<Number, k>::Vertices, n_rows> combined;
#pragma GCC unroll 5
      for (int j = 0; j < k + 2; ++j)
      {
        const auto lower = products<n - 1>(slots + j * power(k + 2, n - 1));
#pragma GCC unroll 9
        for (int r = 0; r < n_rows; ++r)
        {
          masses[r][j] = lower[r].mass;
          stiffnesses[r][j] = lower[r].stiffness;
          combined[r][j] = scales[n - 1] * lower[r].mass - lower[r].stiffness;
        }
      }
#pragma GCC unroll 27
      for (int p = 0; p < k * n_rows; ++p)
      {
        const auto &row = rows[n - 1];
        const int r = p % n_rows;
        const int i = p / n_rows;
        result[p].mass = row.lumped_mass(i) * masses[r][i + 1] - row.stiffness(masses[r], i);
        if constexpr (n == 1)
          result[p].stiffness = scales[0] * row.stiffness(masses[r], i);
        else
          result[p].stiffness = row.lumped_mass(i) * stiffnesses[r][i + 1] + row.stiffness(combined[r], i);
      }
    }
    return result;
  }

  const Number *u;

  /// Subtracted from all vertices, so that round-off is relative to the differences of u.
  PackOf<Number> reference;
  std::array<Row<Number, k>, dim> rows;
  std::array<Number, 3> scales;
};

template <typename Number, int dim, int k>
void apply_tiles(const PatchLayout &layout,
                 const std::array<Number, 3> scales,
                 const Number *const cells,
                 const Operands<Number> &on)
{
  const Number *const b = on.b;
  const Number *const u = on.u;
  Number *const result = on.result;
  constexpr int n_colours = power(k, dim);
  const int length = layout.block_length;
  const int *const slots = layout.tile_vertices.data();
  Lookahead::Fetcher fetcher(on.ahead, on.n_points / width_of<Number>);
  for (int i = 0; i < on.n_points; i += width_of<Number>)
  {
    fetcher.step();
    Tile<Number, dim, k> tile{u + i, load(u + i), {}, scales};
#pragma GCC unroll 12
    for (int c = 0; c < dim * (k + 1); ++c)
      tile.rows[c / (k + 1)].cells[c % (k + 1)] = load(cells + c * length + i);

    const auto products = tile.template products<dim>(slots);
#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
    {
      const int at = colour * length + i;
      simd::store((b != nullptr ? load(b + at) : PackOf<Number>(0)) + products[colour].stiffness, result + at);
    }
  }
}
} // namespace

template <typename Number>
void apply_uniform_cells(const PatchLayout &layout,
                         const Spacing &scales,
                         const Number *rows,
                         const Operands<Number> &on)
{
  constexpr std::array kernels{apply_tiles<Number, 2, 2>, apply_tiles<Number, 2, 3>, apply_tiles<Number, 3, 2>,
                               apply_tiles<Number, 3, 3>};
  kernels[kernel_number(layout)](layout, rounded<Number>(scales), rows, on);
}

template void apply_uniform_cells(const PatchLayout &, const Spacing &, const double *, const Operands<double> &);
template void apply_uniform_cells(const PatchLayout &, const Spacing &, const float *, const Operands<float> &);
} // namespace adafac::internal
