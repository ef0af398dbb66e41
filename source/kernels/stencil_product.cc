#include "kernels/directions.h"
#include "kernels/products.h"
#include "kernels/simd.h"

#include <algorithm>
#include <array>

namespace adafac::internal
{
namespace
{
using simd::load;
using simd::PackOf;
using simd::width_of;

template <typename Number, int dim>
void apply_stencil_rows(const PatchLayout &layout, const Number sign, const Number *stencil, const Operands<Number> &on)
{
  const Number *const b = on.b;
  const Number *const u = on.u;
  Number *const result = on.result;
  constexpr int middle = n_directions<dim> / 2;

  // The hardware follows long blocks by itself.
  constexpr int long_block = 512;
  const Lookahead nothing;
  Lookahead::Fetcher fetcher(layout.block_length < long_block ? on.ahead : nothing,
                             layout.vector_length / width_of<Number>);

  // Colour by colour, which has an eighth of the streams for the hardware to follow.
  for (const PatchLayout::Neighbourhood &around : layout.neighbourhoods)
    for (std::ptrdiff_t i = 0; i < on.n_points; i += width_of<Number>)
    {
      fetcher.step();
      const Number *const values = u + i;
      const Number *const entries = stencil + i;
      const std::ptrdiff_t at = around.vertices[middle] + i;
      const PackOf<Number> centre = load(u + at);
      std::array<PackOf<Number>, 2> sums{{load(entries + around.couplings[middle]) * centre, 0}};
#pragma GCC unroll 27
      for (int d = 0; d < n_directions<dim>; ++d)
        if (d != middle)
          sums[d % 2] += load(entries + around.couplings[d]) * (load(values + around.vertices[d]) - centre);
      simd::store((b != nullptr ? load(b + at) : PackOf<Number>(0)) + sign * (sums[0] + sums[1]), result + at);
    }
}

/// The couplings come in the order of PatchLayout's. With the size known, the inner loop leaves no index to look up.
template <typename Number, int dim, int size>
void apply_tiny(const PatchLayout &layout, const Number sign, const Number *entries, const Operands<Number> &on)
{
  constexpr int row = size + 1;
  constexpr int n_vertices = power(row, dim);
  std::array<Number, n_vertices> u;
  std::array<Number, n_vertices> sums;
  for (int v = 0; v < n_vertices; ++v)
  {
    u[v] = on.u[layout.vertex_slots[v]];
    sums[v] = *entries++ * u[v];
  }
#pragma GCC unroll 27
  for (int v = 0; v < n_vertices; ++v)
#pragma GCC unroll 13
    for (int d = n_directions<dim> / 2 + 1; d < n_directions<dim>; ++d)
    {
      const Index next{{v % row + d % 3 - 1, v / row % row + d / 3 % 3 - 1, dim == 3 ? v / row / row + d / 9 - 1 : 0}};
      if (!within(next, 0, size))
        continue;
      const int other = (next[2] * row + next[1]) * row + next[0];
      const Number term = *entries++ * (u[other] - u[v]);
      sums[v] += term;
      sums[other] -= term;
    }
  if (on.b == nullptr)
    std::fill_n(on.result, layout.vector_length, 0);
  else if (on.b != on.result)
    std::copy_n(on.b, layout.vector_length, on.result);
  for (int v = 0; v < n_vertices; ++v)
    on.result[layout.vertex_slots[v]] += sign * sums[v];
}
} // namespace

template <typename Number>
void apply_stencil(const PatchLayout &layout, const double sign, const Number *stencil, const Operands<Number> &on)
{
  (layout.dim == 2 ? apply_stencil_rows<Number, 2> : apply_stencil_rows<Number, 3>)(layout, static_cast<Number>(sign),
                                                                                    stencil, on);
}

template <typename Number>
void apply_packed(const PatchLayout &layout, const double sign, const Number *entries, const Operands<Number> &on)
{
  const auto kernel = layout.dim == 2
                        ? std::array{apply_tiny<Number, 2, 1>, apply_tiny<Number, 2, 2>, apply_tiny<Number, 2, 3>}
                        : std::array{apply_tiny<Number, 3, 1>, apply_tiny<Number, 3, 2>, apply_tiny<Number, 3, 3>};
  kernel[layout.size - 1](layout, static_cast<Number>(sign), entries, on);
}

template void apply_packed(const PatchLayout &, double, const double *, const Operands<double> &);
template void apply_packed(const PatchLayout &, double, const float *, const Operands<float> &);
template void apply_stencil(const PatchLayout &, double, const double *, const Operands<double> &);
template void apply_stencil(const PatchLayout &, double, const float *, const Operands<float> &);
} // namespace adafac::internal
