#include "kernels/directions.h"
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

/// Takes a lexicographic position in a cube of edge `from` to the same point in a cube of edge `to`.
constexpr int embed(const int position, const int from, const int to)
{
  return position % from + to * (position / from % from + to * (position / from / from));
}

/// All k^dim colours of a coarse point share one tile of vertices and cells, so each value is loaded once.
template <typename Number, int dim, int k>
void apply_scalar_tiles(const PatchLayout &layout,
                        const std::array<Number, 8> element,
                        const Number *eps,
                        const Operands<Number> &on)
{
  const Number *const b = on.b;
  const Number *const u = on.u;
  Number *const result = on.result;
  const int length = layout.block_length;
  constexpr int n_colours = power(k, dim);
  constexpr int n_vertices = power(k + 2, dim);
  constexpr int n_cells = power(k + 1, dim);
  const int *const vertex_slots = layout.tile_vertices.data();
  const int *const cell_slots = layout.tile_cells.data();
  constexpr int fetches_per_tile = dim == 3 ? n_colours : 1;
  Lookahead::Fetcher fetcher(on.ahead, on.n_points / width_of<Number> * fetches_per_tile);
  for (int i = 0; i < on.n_points; i += width_of<Number>)
  {
    std::array<PackOf<Number>, n_vertices> vertices;
    std::array<PackOf<Number>, n_cells> cells;
#pragma GCC unroll 125
    for (int v = 0; v < n_vertices; ++v)
      vertices[v] = load(u + vertex_slots[v] + i);
#pragma GCC unroll 64
    for (int c = 0; c < n_cells; ++c)
      cells[c] = load(eps + cell_slots[c] + i);

#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
    {
      const int at = colour * length + i;
      if (colour < fetches_per_tile)
        fetcher.step();

      const auto sums =
        shared_eps<dim>([&](const int c) { return cells[embed(colour, k, k + 1) + embed(c, 2, k + 1)]; });
      const PackOf<Number> *around = &vertices[embed(colour, k, k + 2)];
      const PackOf<Number> centre = around[embed(n_directions<dim> / 2, 3, k + 2)];
      PackOf<Number> total = b != nullptr ? load(b + at) : PackOf<Number>(0);
#pragma GCC unroll 8
      for (int axes = 1; axes < (1 << dim); ++axes)
      {
        PackOf<Number> differences = -Number{0};
#pragma GCC unroll 27
        for (int d = 0; d < n_directions<dim>; ++d)
          if (moving_axes<dim>(d) == axes)
            differences += sums[d] * (around[embed(d, 3, k + 2)] - centre);
        total += element[axes] * differences;
      }
      simd::store(total, result + at);
    }
  }
}
} // namespace

template <typename Number>
void apply_scalar_cells(const PatchLayout &layout,
                        const std::array<double, 8> &element,
                        const Number *eps,
                        const Operands<Number> &on)
{
  constexpr std::array kernels{apply_scalar_tiles<Number, 2, 2>, apply_scalar_tiles<Number, 2, 3>,
                               apply_scalar_tiles<Number, 3, 2>, apply_scalar_tiles<Number, 3, 3>};
  kernels[kernel_number(layout)](layout, rounded<Number>(element), eps, on);
}

template void
apply_scalar_cells(const PatchLayout &, const std::array<double, 8> &, const double *, const Operands<double> &);
template void
apply_scalar_cells(const PatchLayout &, const std::array<double, 8> &, const float *, const Operands<float> &);
} // namespace adafac::internal
