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
} // namespace

template <typename Number>
void apply_stencil(const PatchLayout &layout, const double sign, const Number *stencil, const Operands<Number> &on)
{
  (layout.dim == 2 ? apply_stencil_rows<Number, 2> : apply_stencil_rows<Number, 3>)(layout, static_cast<Number>(sign),
                                                                                    stencil, on);
}

template void apply_stencil(const PatchLayout &, double, const double *, const Operands<double> &);
template void apply_stencil(const PatchLayout &, double, const float *, const Operands<float> &);
} // namespace adafac::internal
