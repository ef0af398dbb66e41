#include "kernels/directions.h"
#include "kernels/products.h"
#include "kernels/simd.h"

#include <algorithm>
#include <array>
#include <vector>

namespace adafac::internal
{
namespace
{
/// The conductances are scales[axis] times conductance(axis, slot). Colour by colour, there are few enough streams for
/// the hardware to follow.
template <typename Number, int dim, typename Conductance>
void apply_edge_rows(const PatchLayout &layout,
                     const Number sign,
                     const std::array<Number, 3> scales,
                     const Conductance conductance,
                     const Number *row_sums,
                     const Operands<Number> &on)
{
  using simd::load;
  using Values = simd::PackOf<Number>;
  const Number *const b = on.b;
  const Number *const u = on.u;
  Number *const result = on.result;
  const std::ptrdiff_t n_points = on.n_points;
  constexpr int middle = n_directions<dim> / 2;
  for (const PatchLayout::Neighbourhood &around : layout.neighbourhoods)
  {
    // The slots of a stencil, less the arrays that come before each axis's.
    const std::ptrdiff_t at = around.vertices[middle];
    const std::ptrdiff_t own_edges = around.couplings[middle];
    std::array<std::ptrdiff_t, dim> edge_before{};
    std::array<const Number *, dim> before{};
    std::array<const Number *, dim> after{};
    for (int axis = 0; axis < dim; ++axis)
    {
      const int step = direction_stride[axis];
      edge_before[axis] = around.couplings[middle - step] - step * layout.weight_length;
      before[axis] = u + around.vertices[middle - step];
      after[axis] = u + around.vertices[middle + step];
    }

    for (std::ptrdiff_t i = 0; i < n_points; i += simd::width_of<Number>)
    {
      const Values centre = load(u + at + i);
      Values sum = row_sums != nullptr ? load(row_sums + own_edges + i) * centre : Values(0);
      for (int axis = 0; axis < dim; ++axis)
        sum += scales[axis] * (conductance(axis, edge_before[axis] + i) * (centre - load(before[axis] + i)) +
                               conductance(axis, own_edges + i) * (centre - load(after[axis] + i)));
      simd::store((b != nullptr ? load(b + at + i) : Values(0)) + sign * sum, result + at + i);
    }
  }
}

template <typename Number, int dim>
void apply_edges_in(const PatchLayout &layout,
                    const Number sign,
                    const std::vector<CompactArray> &arrays,
                    const Operands<Number> &on)
{
  const CompactArray none;
  const Unpacked<Number> row_sums(arrays.size() > dim ? arrays[dim] : none);
  if (std::all_of(arrays.begin(), arrays.begin() + dim, std::mem_fn(&CompactArray::is_binary)))
  {
    const auto scale = [&](const int axis) { return static_cast<Number>(arrays[axis].table().back()); };
    const std::array codes{arrays[0].codes().data(), arrays[1].codes().data(), arrays[dim - 1].codes().data()};
    const auto read = [=](const int axis, const std::ptrdiff_t slot) {
      return simd::load_bytes<Number>(codes[axis] + slot);
    };
    apply_edge_rows<Number, dim>(layout, sign, {{scale(0), scale(1), scale(dim - 1)}}, read, row_sums, on);
    return;
  }
  const Unpacked<Number> x(arrays[0]);
  const Unpacked<Number> y(arrays[1]);
  const Unpacked<Number> z(dim == 3 ? arrays[2] : none);
  const std::array values{x.data(), y.data(), z.data()};
  const auto read = [=](const int axis, const std::ptrdiff_t slot) { return simd::load(values[axis] + slot); };
  apply_edge_rows<Number, dim>(layout, sign, {{1, 1, 1}}, read, row_sums, on);
}
} // namespace

template <typename Number>
void apply_edges(const PatchLayout &layout,
                 const double sign,
                 const std::vector<CompactArray> &arrays,
                 const Operands<Number> &on)
{
  (layout.dim == 2 ? apply_edges_in<Number, 2> : apply_edges_in<Number, 3>)(layout, static_cast<Number>(sign), arrays,
                                                                            on);
}

template void apply_edges(const PatchLayout &, double, const std::vector<CompactArray> &, const Operands<double> &);
template void apply_edges(const PatchLayout &, double, const std::vector<CompactArray> &, const Operands<float> &);
} // namespace adafac::internal
