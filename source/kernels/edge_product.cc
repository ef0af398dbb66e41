#include "kernels/directions.h"
#include "kernels/products.h"
#include "kernels/simd.h"

#include <array>

namespace adafac::internal
{
namespace
{
template <typename Number, int dim>
void apply_edge_rows(const PatchLayout &layout,
                     const Number sign,
                     const std::array<const Number *, 3> conductances,
                     const Number *row_sums,
                     const Operands<Number> &on)
{
  using simd::load;
  using Values = simd::PackOf<Number>;
  const Number *const b = on.b;
  const Number *const u = on.u;
  Number *const result = on.result;
  constexpr int middle = n_directions<dim> / 2;
  Lookahead::Fetcher fetcher(on.ahead, layout.vector_length / simd::width_of<Number>);
  for (int i = 0; i < on.n_points; i += simd::width_of<Number>)
    for (const PatchLayout::Neighbourhood &around : layout.neighbourhoods)
    {
      fetcher.step();
      const int at = around.vertices[middle] + i;
      const Values centre = load(u + at);
      Values sum = row_sums != nullptr ? load(row_sums + around.couplings[middle] + i) * centre : Values(0);
#pragma GCC unroll 3
      for (int axis = 0; axis < dim; ++axis)
      {
        // The slots of a stencil, less the arrays that come before this axis's.
        const int step = direction_stride[axis];
        const int offset = i - step * layout.weight_length;
        for (const int d : {middle - step, middle + step})
          sum +=
            load(conductances[axis] + (around.couplings[d] + offset)) * (centre - load(u + around.vertices[d] + i));
      }
      simd::store((b != nullptr ? load(b + at) : Values(0)) + sign * sum, result + at);
    }
}
} // namespace

template <typename Number>
void apply_edges(const PatchLayout &layout,
                 const double sign,
                 const std::array<const Number *, 3> &conductances,
                 const Number *row_sums,
                 const Operands<Number> &on)
{
  (layout.dim == 2 ? apply_edge_rows<Number, 2> : apply_edge_rows<Number, 3>)(layout, static_cast<Number>(sign),
                                                                              conductances, row_sums, on);
}

template void apply_edges(
  const PatchLayout &, double, const std::array<const double *, 3> &, const double *, const Operands<double> &);
template void
apply_edges(const PatchLayout &, double, const std::array<const float *, 3> &, const float *, const Operands<float> &);
} // namespace adafac::internal
