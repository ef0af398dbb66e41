#include "kernels/tensor_cells.h"

#include "kernels/simd.h"

// Along each axis, the difference of u on an edge drives a flux through it and its neighbours, weighted by the mass
// matrices across the axis and by the eps of the cells between them. A vertex gets what flows in less what flows out.
namespace adafac::internal
{
namespace
{
using simd::load;
using simd::Pack;
using simd::width;

/// The place in a cube of edge n of the point with the coordinate `along` on an axis, and i and j on the next ones.
template <int dim, int axis>
constexpr int place_in_cube(const int n, const int along, const int i, const int j)
{
  return along * power(n, axis) + i * power(n, (axis + 1) % dim) + (dim == 3 ? j * power(n, (axis + 2) % dim) : 0);
}

/// Adds the term of one axis for all k^dim colours of a pack of coarse points. The loops unroll completely.
template <int dim, int k, int axis>
[[gnu::always_inline]] inline void add_axis(const std::array<Pack, power(k + 2, dim)> &u,
                                            const double *eps,
                                            const int *cell_slots,
                                            const double scale,
                                            std::array<Pack, power(k, dim)> &totals)
{
  constexpr int n_rows = dim == 3 ? k : 1;
  constexpr int n_sides = dim == 3 ? 2 : 1;
#pragma GCC unroll 4
  for (int layer = 0; layer <= k; ++layer)
  {
    const auto difference = [&](const int i, const int j) {
      return u[place_in_cube<dim, axis>(k + 2, layer + 1, i, j)] - u[place_in_cube<dim, axis>(k + 2, layer, i, j)];
    };
#pragma GCC unroll 3
    for (int j = 0; j < n_rows; ++j)
    {
      std::array<Pack, k> fluxes;
      fluxes.fill(-0.);
#pragma GCC unroll 2
      for (int side = 0; side < n_sides; ++side)
      {
        std::array<Pack, k + 2> row;
#pragma GCC unroll 5
        for (int i = 0; i < k + 2; ++i)
          row[i] = dim == 3 ? 2. * difference(i, j + 1) + difference(i, j + 2 * side) : difference(i, 0);
#pragma GCC unroll 4
        for (int cell = 0; cell <= k; ++cell)
        {
          const Pack weight = load(eps + cell_slots[place_in_cube<dim, axis>(k + 1, layer, cell, j + side)]);
          if (cell > 0)
            fluxes[cell - 1] += weight * (2. * row[cell] + row[cell + 1]);
          if (cell < k)
            fluxes[cell] += weight * (2. * row[cell + 1] + row[cell]);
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

template <int dim, int k>
[[gnu::flatten]] void apply_tensor_tiles(const PatchLayout &layout,
                                         const Spacing scales,
                                         const std::array<const double *, 3> eps,
                                         const double *b,
                                         const double *u,
                                         double *result,
                                         const Lookahead ahead)
{
  constexpr int n_colours = power(k, dim);
  constexpr int n_vertices = power(k + 2, dim);
  const int length = layout.block_length;
  const int *const vertex_slots = layout.tile_vertices.data();
  const int *const cell_slots = layout.tile_cells.data();
  for (int i = 0; i < length; i += width)
  {
    std::array<Pack, n_vertices> vertices;
#pragma GCC unroll 125
    for (int v = 0; v < n_vertices; ++v)
      vertices[v] = load(u + vertex_slots[v] + i);

    std::array<Pack, n_colours> totals;
#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
    {
      totals[colour] = b != nullptr ? load(b + colour * length + i) : Pack(0.);
      for (const double *next : ahead)
        __builtin_prefetch(next + n_colours * i + colour * width, 0, 2);
    }
    add_axis<dim, k, 0>(vertices, eps[0] + i, cell_slots, scales[0], totals);
    add_axis<dim, k, 1>(vertices, eps[1] + i, cell_slots, scales[1], totals);
    if constexpr (dim == 3)
      add_axis<dim, k, 2>(vertices, eps[2] + i, cell_slots, scales[2], totals);
#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
      simd::store(totals[colour], result + colour * length + i);
  }
}
} // namespace

void apply_tensor_cells(const PatchLayout &layout,
                        const Spacing &scales,
                        const std::vector<Array> &eps,
                        const double *b,
                        const double *u,
                        double *result,
                        const Lookahead &ahead)
{
  constexpr std::array kernels{apply_tensor_tiles<2, 2>, apply_tensor_tiles<2, 3>, apply_tensor_tiles<3, 2>,
                               apply_tensor_tiles<3, 3>};
  kernels[2 * (layout.dim - 2) + layout.k - 2](layout, scales, {{eps[0].data(), eps[1].data(), eps.back().data()}}, b,
                                               u, result, ahead);
}
} // namespace adafac::internal
