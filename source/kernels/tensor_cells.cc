#include "kernels/products.h"
#include "kernels/simd.h"

#include <array>
#include <atomic>

// Along each axis, the difference of u on an edge drives a flux through it and its neighbours, weighted by the mass
// matrices across the axis and by the eps of the cells between them. A vertex gets what flows in less what flows out.
namespace adafac::internal
{
namespace
{
using simd::load;
using simd::PackOf;
using simd::width_of;

/// The place in a cube of edge n of the point with the coordinate `along` on an axis, and i and j on the next ones.
template <int dim, int axis>
constexpr int place_in_cube(const int n, const int along, const int i, const int j)
{
  return along * power(n, axis) + i * power(n, (axis + 1) % dim) + (dim == 3 ? j * power(n, (axis + 2) % dim) : 0);
}

/// Adds the term of one axis for all k^dim colours of a pack of coarse points. The loops unroll completely.
template <typename Number, int dim, int k, int axis>
[[gnu::always_inline]] inline void add_axis(const Number *u,
                                            const int *vertex_slots,
                                            const Number *eps,
                                            const int *cell_slots,
                                            const Number scale,
                                            Lookahead::Fetcher &fetcher,
                                            std::array<PackOf<Number>, power(k, dim)> &totals)
{
  constexpr int n_rows = dim == 3 ? k : 1;
  constexpr int n_sides = dim == 3 ? 2 : 1;
#pragma GCC unroll 4
  for (int layer = 0; layer <= k; ++layer)
  {
    if (dim == 3 || layer == 0)
      fetcher.step();

    // Loading u again for each layer is cheaper than the spills of keeping it, which the compiler would prefer.
    std::atomic_signal_fence(std::memory_order_seq_cst);
    const auto difference = [&](const int i, const int j) {
      return load(u + vertex_slots[place_in_cube<dim, axis>(k + 2, layer + 1, i, j)]) -
             load(u + vertex_slots[place_in_cube<dim, axis>(k + 2, layer, i, j)]);
    };
#pragma GCC unroll 3
    for (int j = 0; j < n_rows; ++j)
    {
      std::array<PackOf<Number>, k> fluxes;
      fluxes.fill(-Number{0});
#pragma GCC unroll 2
      for (int side = 0; side < n_sides; ++side)
      {
        std::array<PackOf<Number>, k + 2> row;
#pragma GCC unroll 5
        for (int i = 0; i < k + 2; ++i)
          row[i] = dim == 3 ? 2 * difference(i, j + 1) + difference(i, j + 2 * side) : difference(i, 0);
#pragma GCC unroll 4
        for (int cell = 0; cell <= k; ++cell)
        {
          const PackOf<Number> weight = load(eps + cell_slots[place_in_cube<dim, axis>(k + 1, layer, cell, j + side)]);
          if (cell > 0)
            fluxes[cell - 1] += weight * (2 * row[cell] + row[cell + 1]);
          if (cell < k)
            fluxes[cell] += weight * (2 * row[cell + 1] + row[cell]);
        }
      }
#pragma GCC unroll 3
      for (int i = 0; i < k; ++i)
      {
        if (layer > 0)
          totals[place_in_cube<dim, axis>(k, layer - 1, i, j)] -= scale * fluxes[i];
        if (layer < k)
          totals[place_in_cube<dim, axis>(k, layer, i, j)] += scale * fluxes[i];
      }
    }
  }
}

template <typename Number, int dim, int k>
[[gnu::flatten]] void apply_tensor_tiles(const PatchLayout &layout,
                                         const std::array<Number, 3> scales,
                                         const std::array<const Number *, 3> eps,
                                         const Operands<Number> &on)
{
  const Number *const b = on.b;
  const Number *const u = on.u;
  Number *const result = on.result;
  constexpr int n_colours = power(k, dim);
  const int length = layout.block_length;
  const int *const vertex_slots = layout.tile_vertices.data();
  const int *const cell_slots = layout.tile_cells.data();
  Lookahead::Fetcher fetcher(on.ahead, on.n_points / width_of<Number> * dim * (dim == 3 ? k + 1 : 1));
  for (int i = 0; i < on.n_points; i += width_of<Number>)
  {
    std::array<PackOf<Number>, n_colours> totals;
#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
      totals[colour] = b != nullptr ? load(b + colour * length + i) : PackOf<Number>(0);
    add_axis<Number, dim, k, 0>(u + i, vertex_slots, eps[0] + i, cell_slots, scales[0], fetcher, totals);
    add_axis<Number, dim, k, 1>(u + i, vertex_slots, eps[1] + i, cell_slots, scales[1], fetcher, totals);
    if constexpr (dim == 3)
      add_axis<Number, dim, k, 2>(u + i, vertex_slots, eps[2] + i, cell_slots, scales[2], fetcher, totals);
#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
      simd::store(totals[colour], result + colour * length + i);
  }
}
} // namespace

template <typename Number>
void apply_tensor_cells(const PatchLayout &layout,
                        const Spacing &scales,
                        const std::array<const Number *, 3> &eps,
                        const Operands<Number> &on)
{
  constexpr std::array kernels{apply_tensor_tiles<Number, 2, 2>, apply_tensor_tiles<Number, 2, 3>,
                               apply_tensor_tiles<Number, 3, 2>, apply_tensor_tiles<Number, 3, 3>};
  kernels[kernel_number(layout)](layout, rounded<Number>(scales), eps, on);
}

template void apply_tensor_cells(const PatchLayout &,
                                 const Spacing &,
                                 const std::array<const double *, 3> &,
                                 const Operands<double> &);
template void
apply_tensor_cells(const PatchLayout &, const Spacing &, const std::array<const float *, 3> &, const Operands<float> &);
} // namespace adafac::internal
