#include "kernels/patch_operator.h"

#include "kernels/products.h"

#include <algorithm>
#include <cassert>
#include <memory>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The tile rows of the box of cells outside which eps is zero, if it is the same in all of them.
Array rows_if_uniform(const PatchLayout &layout, const std::vector<Array> &eps)
{
  Index box{};
  for (int axis = 0; axis < layout.dim; ++axis)
    while (box[axis] < layout.size && eps[0][layout.cell_slots[box[axis] * power(layout.size, axis)]] == eps[0][0])
      ++box[axis];
  for (const Array &component : eps)
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      const Index &cell = layout.cells[c];
      const bool inside = cell[0] < box[0] && cell[1] < box[1] && (layout.dim == 2 || cell[2] < box[2]);
      if (component[layout.cell_slots[c]] != (inside ? component[0] : 0.))
        return {};
    }
  return layout.tile_rows(box);
}

/// The coarse points of each colour up to the last whose rows can depend on these weights, in whole packs.
int points_in_use(const PatchLayout &layout, const Array &weights)
{
  int end = 1;
  for (std::size_t block = 0; block < weights.size(); block += layout.weight_stride)
    for (int point = layout.block_length - 1; point >= end; --point)
      if (weights[block + point] != 0.)
        end = point + 1;
  return std::min(layout.block_length, padded(end + layout.weight_stride - layout.block_length));
}

std::vector<Array> one_component(Array values)
{
  std::vector<Array> components;
  components.push_back(std::move(values));
  return components;
}
} // namespace

Spacing axis_scales(const int dim, const Spacing &spacing)
{
  Spacing scales{};
  for (int derivative = 0; derivative < dim; ++derivative)
  {
    scales[derivative] = 1.;
    for (int axis = 0; axis < dim; ++axis)
      scales[derivative] *= axis == derivative ? 1. / spacing[axis] : spacing[axis] / 6.;
  }
  return scales;
}

PatchOperator::PatchOperator(const PatchLayout &layout, const Spacing &spacing, Array cell_values)
  : PatchOperator(layout, spacing, one_component(std::move(cell_values)))
{}

PatchOperator::PatchOperator(const PatchLayout &layout, const Spacing &spacing, std::vector<Array> cell_values)
  : layout(layout)
  , parts(std::make_unique<Parts>(Parts{{}, CompactArray(rows_if_uniform(layout, cell_values)), spacing}))
{
  for (Array &component : cell_values)
  {
    n_points = std::max(n_points, points_in_use(layout, component));
    parts->eps.push_back(CompactArray::exact(std::move(component)));
  }
  pack_if_single_cell();
}

PatchOperator::PatchOperator(const PatchLayout &layout, Array entries, Product product, Array cell_values)
  : layout(layout)
{
  set_stencil(std::move(entries));
  if (product || !cell_values.empty())
    parts = std::make_unique<Parts>(Parts{{CompactArray(std::move(cell_values))}, {}, {}, std::move(product)});
}

void PatchOperator::set_stencil(Array entries)
{
  const auto is_nonzero = [](const double sum) { return sum != 0.; };
  if (!layout.is_tiny())
  {
    n_points = points_in_use(layout, entries);
    nonzero_row_sums = std::any_of(entries.data(), entries.data() + layout.weight_length, is_nonzero);
    stencil = CompactArray(std::move(entries));
    return;
  }
  Array packed = Array::per_patch(layout.weight_slots.size() + layout.couplings.size());
  double *next = packed.data();
  for (const int slot : layout.weight_slots)
    *next++ = entries[slot];
  nonzero_row_sums = std::any_of(packed.data(), next, is_nonzero);
  for (const PatchLayout::Coupling &coupling : layout.couplings)
    *next++ = entries[coupling.slot];
  stencil = CompactArray(std::move(packed));
}

void PatchOperator::pack_if_single_cell()
{
  if (layout.size > 1)
    return;
  Array entries = Array::per_patch(layout.stencil_length);
  write_stencil(entries.data());
  set_stencil(std::move(entries));
  has_edges = false;
  parts.reset();
}

PatchOperator PatchOperator::of_boxes(const PatchLayout &layout,
                                      const Spacing &spacing,
                                      std::vector<Array> eps,
                                      const Array &reaction)
{
  PatchOperator diffusion(layout, spacing, std::move(eps));
  if (reaction.empty())
    return diffusion;
  Array stencil = Array::per_patch(layout.stencil_length);
  diffusion.write_stencil(stencil.data());
  add_box_term(layout, spacing, mass_term, reaction, stencil);
  return {layout, std::move(stencil)};
}

PatchOperator PatchOperator::of_edges(const PatchLayout &layout, std::vector<Array> conductances)
{
  assert(static_cast<int>(conductances.size()) >= layout.dim);
  PatchOperator result(layout);
  result.parts = std::make_unique<Parts>();
  result.has_edges = true;
  result.nonzero_row_sums = static_cast<int>(conductances.size()) > layout.dim;
  for (Array &array : conductances)
  {
    result.n_points = std::max(result.n_points, points_in_use(layout, array));
    result.parts->eps.push_back(CompactArray::exact(std::move(array)));
  }
  result.pack_if_single_cell();
  return result;
}

PatchOperator PatchOperator::rounded() const
{
  PatchOperator result(layout);
  if (parts)
  {
    result.parts = std::make_unique<Parts>(Parts{{}, parts->uniform_rows.rounded(), parts->spacing});
    for (const CompactArray &component : parts->eps)
      result.parts->eps.push_back(component.rounded());
  }
  result.stencil = stencil.rounded();
  result.n_points = n_points;
  result.has_edges = has_edges;
  result.nonzero_row_sums = nonzero_row_sums;
  return result;
}

bool PatchOperator::is_coded() const
{
  return parts && parts->uniform_rows.empty() &&
         std::all_of(parts->eps.begin(), parts->eps.end(), std::mem_fn(&CompactArray::is_coded));
}

template <typename Number>
void PatchOperator::run_kernel(
  const Number *b, const double sign, const Number *u, Number *result, const Lookahead &ahead) const
{
  if (is_packed())
  {
    apply_packed<Number>(layout, sign, Unpacked<Number>(stencil), {b, u, result, ahead, 0});
    return;
  }
  for (int first = n_points; first % layout.block_length != 0 && first < layout.vector_length;
       first += layout.block_length)
    if (b == nullptr)
      std::fill_n(result + first, layout.block_length - n_points, 0);
    else if (b != result)
      std::copy_n(b + first, layout.block_length - n_points, result + first);

  const Operands<Number> operands{b, u, result, ahead, n_points};
  if (!stencil.empty())
  {
    apply_stencil<Number>(layout, sign, Unpacked<Number>(stencil), operands);
    return;
  }
  if (has_edges)
  {
    apply_edges(layout, sign, parts->eps, operands);
    return;
  }

  const bool is_uniform = !parts->uniform_rows.empty();
  if (!is_uniform && parts->eps.size() == 1)
  {
    std::array<double, 8> entries = element(0);
    for (double &entry : entries)
      entry *= sign;
    apply_scalar_cells<Number>(layout, entries, Unpacked<Number>(parts->eps[0]), operands);
    return;
  }
  Spacing scales = axis_scales(layout.dim, parts->spacing);
  for (int axis = 0; axis < layout.dim; ++axis)
    scales[axis] *= is_uniform ? sign * parts->eps[axis % parts->eps.size()][0] : sign;
  if (is_uniform)
  {
    apply_uniform_cells<Number>(layout, scales, Unpacked<Number>(parts->uniform_rows), operands);
    return;
  }
  const Unpacked<Number> x(parts->eps[0]);
  const Unpacked<Number> y(parts->eps[1]);
  const Unpacked<Number> last(parts->eps.back());
  apply_tensor_cells<Number>(layout, scales, {{x, y, last}}, operands);
}

void PatchOperator::multiply_add(
  const double *b, const double sign, const double *u, double *result, const Lookahead &ahead) const
{
  assert(u != result);
  if (!parts || !parts->product)
  {
    run_kernel(b, sign, u, result, ahead);
    return;
  }
  const Scratch Au(layout.vector_length);
  parts->product(u, Au);
  for (int i = 0; i < layout.vector_length; ++i)
    result[i] = (b != nullptr ? b[i] : 0.) + sign * Au[i];
}

void PatchOperator::apply(const float *u, float *result, const Lookahead &ahead) const
{
  run_kernel<float>(nullptr, 1., u, result, ahead);
}

void PatchOperator::residual(const float *b, const float *u, float *result, const Lookahead &ahead) const
{
  run_kernel(b, -1., u, result, ahead);
}

void PatchOperator::add_to(Lookahead &ahead) const
{
  stencil.add_to(ahead);
  for (std::size_t component = 0; parts && component < parts->eps.size() && parts->uniform_rows.empty(); ++component)
    parts->eps[component].add_to(ahead);
}

Array as_weights(const PatchLayout &layout, const std::vector<double> &by_cell)
{
  assert(by_cell.size() == layout.cells.size());
  Array weights = Array::per_patch(layout.weight_length);
  for (std::size_t cell = 0; cell < by_cell.size(); ++cell)
    weights[layout.cell_slots[cell]] = by_cell[cell];
  return weights;
}

Array uniform_cell_values(const PatchLayout &layout, const double value)
{
  return as_weights(layout, std::vector<double>(layout.cells.size(), value));
}
} // namespace adafac::internal
