#include "kernels/patch_operator.h"

#include "kernels/directions.h"
#include "kernels/products.h"
#include "kernels/simd.h"
#include "kernels/vector_operations.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>
#include <utility>

namespace adafac::internal
{
namespace
{
using simd::load;
using simd::Pack;
using simd::store;
using simd::width;
using Neighbourhood = PatchLayout::Neighbourhood;

template <int dim>
[[gnu::always_inline]] inline auto shared_eps(const double *eps, const Neighbourhood &around)
{
  return internal::shared_eps<dim>([&](const int c) { return load(eps + around.cells[c]); });
}

/// Adds the couplings of cells to a stencil.
template <int dim>
void expand_cells(const PatchLayout &layout, const double *eps, const std::array<double, 8> &element, double *stencil)
{
  constexpr int middle = n_directions<dim> / 2;
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (int i = 0; i < layout.block_length; i += width)
    {
      const auto sums = shared_eps<dim>(eps + i, around);
#pragma GCC unroll 27
      for (int d = middle + 1; d < n_directions<dim>; ++d)
        store(load(stencil + around.couplings[d] + i) + element[moving_axes<dim>(d)] * sums[d],
              stencil + around.couplings[d] + i);
    }
}

/// Adds the tensor product of the 1D stiffness matrix along `derivative` and the 1D mass matrices along the other axes.
void add_element_term(const PatchLayout &layout,
                      const Spacing &spacing,
                      const int derivative,
                      std::array<double, 8> &element)
{
  for (unsigned int axes = 0; axes < layout.corners.size(); ++axes)
  {
    double term = 1.;
    for (int axis = 0; axis < layout.dim; ++axis)
    {
      const bool differs = layout.corners[axes][axis] != 0;
      if (axis == derivative)
        term *= (differs ? -1. : 1.) / spacing[axis];
      else
        term *= spacing[axis] / (differs ? 6. : 3.);
    }
    element[axes] += term;
  }
}

template <int dim>
void add_cells_around(const PatchLayout &layout, const double *eps, const double factor, double *result)
{
  constexpr int middle = n_directions<dim> / 2;
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (int i = 0; i < layout.block_length; i += width)
    {
      double *target = result + around.vertices[middle] + i;
      store(load(target) + factor * shared_eps<dim>(eps + i, around)[middle], target);
    }
}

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
  , uniform_rows(rows_if_uniform(layout, cell_values))
  , spacing(spacing)
  , n_components(cell_values.size())
{
  for (Array &component : cell_values)
  {
    n_points = std::max(n_points, points_in_use(layout, component));
    eps.push_back(CompactArray::exact(std::move(component)));
  }
}

PatchOperator::PatchOperator(const PatchLayout &layout, Array entries, Product product, Array cell_values)
  : layout(layout)
  , n_points(points_in_use(layout, entries))
  , nonzero_row_sums(
      std::any_of(entries.data(), entries.data() + layout.weight_length, [](const double sum) { return sum != 0.; }))
  , product(std::move(product))
{
  stencil = CompactArray(std::move(entries));
  eps.emplace_back(std::move(cell_values));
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
  result.has_edges = true;
  result.nonzero_row_sums = static_cast<int>(conductances.size()) > layout.dim;
  for (Array &array : conductances)
  {
    result.n_points = std::max(result.n_points, points_in_use(layout, array));
    result.eps.push_back(CompactArray::exact(std::move(array)));
  }
  return result;
}

PatchOperator PatchOperator::rounded() const
{
  PatchOperator result(layout);
  for (const CompactArray &component : eps)
    result.eps.push_back(component.rounded());
  result.stencil = stencil.rounded();
  result.uniform_rows = uniform_rows.rounded();
  result.spacing = spacing;
  result.n_components = n_components;
  result.n_points = n_points;
  result.has_edges = has_edges;
  result.nonzero_row_sums = nonzero_row_sums;
  return result;
}

bool PatchOperator::is_coded() const
{
  return uniform_rows.empty() && std::all_of(eps.begin(), eps.end(), std::mem_fn(&CompactArray::is_coded));
}

template <typename Number>
void PatchOperator::run_kernel(
  const Number *b, const double sign, const Number *u, Number *result, const Lookahead &ahead) const
{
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
    apply_edges(layout, sign, eps, operands);
    return;
  }

  const bool is_uniform = !uniform_rows.empty();
  if (!is_uniform && n_components == 1)
  {
    std::array<double, 8> entries = element(0);
    for (double &entry : entries)
      entry *= sign;
    apply_scalar_cells<Number>(layout, entries, Unpacked<Number>(eps[0]), operands);
    return;
  }
  Spacing scales = axis_scales(layout.dim, spacing);
  for (int axis = 0; axis < layout.dim; ++axis)
    scales[axis] *= is_uniform ? sign * eps[axis % n_components][0] : sign;
  if (is_uniform)
  {
    apply_uniform_cells<Number>(layout, scales, Unpacked<Number>(uniform_rows), operands);
    return;
  }
  const Unpacked<Number> x(eps[0]);
  const Unpacked<Number> y(eps[1]);
  const Unpacked<Number> last(eps.back());
  apply_tensor_cells<Number>(layout, scales, {{x, y, last}}, operands);
}

void PatchOperator::multiply_add(
  const double *b, const double sign, const double *u, double *result, const Lookahead &ahead) const
{
  assert(u != result);
  if (!product)
  {
    run_kernel(b, sign, u, result, ahead);
    return;
  }
  const Scratch Au(layout.vector_length);
  product(u, Au);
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
  for (std::size_t component = 0; component < eps.size() && uniform_rows.empty(); ++component)
    eps[component].add_to(ahead);
}

void PatchOperator::for_each_block(const BlockAction &action) const
{
  const int middle = static_cast<int>(layout.directions.size() / 2);
  const int n_colours = static_cast<int>(layout.colours.size());
  if (has_edges)
  {
    for (int array = 0; array < static_cast<int>(eps.size()); ++array)
    {
      const Unpacked values(eps[array]);
      const int step = array < layout.dim ? direction_stride[array] : 0;
      for (int colour = 0; colour < n_colours; ++colour)
        for (int d = middle - step; d <= middle + step; d += std::max(1, 2 * step))
          action(colour, d, step == 0 ? 1. : -1.,
                 values + (layout.neighbourhoods[colour].couplings[d] - step * layout.weight_length));
    }
    return;
  }

  const Scratch copy(stencil.data() != nullptr ? 0 : layout.stencil_length);
  if (stencil.data() == nullptr)
    write_stencil(copy);
  const double *values = stencil.data() != nullptr ? stencil.data() : copy.data();
  for (int colour = 0; colour < n_colours; ++colour)
    for (int d = 0; d <= 2 * middle; ++d)
      action(colour, d, 1., values + layout.neighbourhoods[colour].couplings[d]);
}

std::array<double, 8> PatchOperator::element(const std::size_t component) const
{
  std::array<double, 8> entries{};
  for (int derivative = 0; derivative < layout.dim; ++derivative)
    if (derivative % n_components == component)
      add_element_term(layout, spacing, derivative, entries);
  return entries;
}

void PatchOperator::sum_around_vertices(const std::function<double(std::size_t)> &factor, double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t component = 0; component < n_components; ++component)
    if (const double weight = factor(component); weight != 0.)
      (layout.dim == 2 ? add_cells_around<2> : add_cells_around<3>)(layout, Unpacked(eps[component]), weight, result);
}

void PatchOperator::sum_along_edges(const int axis,
                                    const std::function<double(std::size_t)> &factor,
                                    double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t component = 0; component < n_components; ++component)
    if (const double weight = factor(component); weight != 0.)
    {
      const Unpacked values(eps[component]);
      for (const Neighbourhood &around : layout.neighbourhoods)
        for (unsigned int c = 0; c < layout.corners.size(); ++c)
          if (layout.corners[c][axis] == 1)
            add_scaled(layout.block_length, weight, values + around.cells[c],
                       result + around.vertices[layout.directions.size() / 2]);
    }
}

void PatchOperator::write_stencil(double *result) const
{
  if (has_edges)
  {
    std::fill_n(result, layout.stencil_length, 0.);
    for (int axis = 0; axis < layout.dim; ++axis)
      add_scaled(layout.weight_length, -1., Unpacked(eps[axis]),
                 result + direction_stride[axis] * layout.weight_length);
    if (nonzero_row_sums)
      eps.back().unpack(result);
    return;
  }
  if (has_stencil())
  {
    stencil.unpack(result);
    return;
  }
  std::fill_n(result, layout.stencil_length, 0.);
  for (std::size_t component = 0; component < n_components; ++component)
    (layout.dim == 2 ? expand_cells<2> : expand_cells<3>)(layout, Unpacked(eps[component]), element(component), result);
}

void PatchOperator::write_diagonal(double *result) const
{
  if (!has_stencil())
  {
    sum_around_vertices([&](const std::size_t component) { return element(component)[0]; }, result);
    return;
  }
  const int middle = static_cast<int>(layout.directions.size() / 2);
  std::fill_n(result, layout.vector_length, 0.);
  for_each_block([&](const int colour, const int d, const double sign, const double *values) {
    add_scaled(layout.block_length, d == middle ? sign : -sign, values, result + colour * layout.block_length);
  });
}

void PatchOperator::write_row_sums(double *result) const
{
  assert(stencil.empty());
  std::fill_n(result, layout.vector_length, 0.);
  if (!nonzero_row_sums)
    return;
  const Unpacked sums(eps.back());
  for (std::size_t colour = 0; colour < layout.colours.size(); ++colour)
    std::copy_n(sums + colour * layout.weight_stride, layout.block_length, result + colour * layout.block_length);
}

void PatchOperator::write_absolute_sums(double *result) const
{
  // A scalar eps gives a coupling the same sign in all cells.
  if (!has_stencil() && n_components == 1)
  {
    const std::array<double, 8> entries = element(0);
    const double sum = std::accumulate(entries.begin(), entries.end(), 0.,
                                       [](const double total, const double entry) { return total + std::abs(entry); });
    sum_around_vertices([sum](std::size_t) { return sum; }, result);
    return;
  }
  // All conductances are positive.
  if (has_edges)
  {
    const Scratch row_sums(layout.vector_length);
    write_diagonal(result);
    write_row_sums(row_sums);
    std::transform(result, result + layout.vector_length, row_sums.data(), result,
                   [](const double diagonal, const double row_sum) { return 2 * diagonal - row_sum; });
    return;
  }

  // The diagonal is the row sum less the couplings. Where coarse functions cancel on a dead end, all of a row is
  // rounding noise, and the diagonal may be negative. Without its absolute value the sum could then be next to zero.
  const int middle = static_cast<int>(layout.directions.size() / 2);
  const int n = layout.block_length;
  const Scratch diagonal(layout.vector_length, 0.);
  std::fill_n(result, layout.vector_length, 0.);
  for_each_block([&](const int colour, const int d, const double sign, const double *values) {
    add_scaled(n, d == middle ? sign : -sign, values, diagonal + colour * n);
    double *sums = result + colour * n;
    for (int i = 0; i < n && d != middle; i += width)
      store(load(sums + i) + abs(load(values + i)), sums + i);
  });
  for (int i = 0; i < layout.vector_length; i += width)
    store(load(result + i) + abs(load(diagonal + i)), result + i);
}

void PatchOperator::write_strength(const int axis, double *result) const
{
  if (!has_stencil())
  {
    const double scale = power(3., layout.dim - 1) * axis_scales(layout.dim, spacing)[axis];
    sum_around_vertices([&](const std::size_t component) { return axis % n_components == component ? scale : 0.; },
                        result);
    return;
  }
  if (has_edges)
  {
    const Unpacked edges(eps[axis]);
    const int middle = static_cast<int>(layout.directions.size() / 2);
    const int step = direction_stride[axis];
    for (const Neighbourhood &around : layout.neighbourhoods)
    {
      const double *before = edges + (around.couplings[middle - step] - step * layout.weight_length);
      std::transform(before, before + layout.block_length, edges + around.couplings[middle],
                     result + around.vertices[middle], std::plus<>());
    }
    return;
  }
  std::fill_n(result, layout.vector_length, 0.);
  for_each_block([&](const int colour, const int d, const double sign, const double *values) {
    if (layout.directions[d][axis] != 0)
      add_scaled(layout.block_length, -sign, values, result + colour * layout.block_length);
  });
}

void PatchOperator::write_couplings(const int axis, double *result) const
{
  assert(axis >= 0 && axis < layout.dim);
  if (!has_stencil())
  {
    sum_along_edges(
      axis, [&](const std::size_t component) { return element(component)[1U << axis]; }, result);
    return;
  }
  const Unpacked values(has_edges ? eps[axis] : stencil);
  const int first = has_edges ? 0 : direction_stride[axis] * layout.weight_length;
  for (std::size_t colour = 0; colour < layout.colours.size(); ++colour)
    scale_difference<double>(layout.block_length, has_edges ? -1. : 1., nullptr,
                             values + first + colour * layout.weight_stride, nullptr,
                             result + colour * layout.block_length);
}

void PatchOperator::write_edges(const int axis, double *result) const
{
  assert(stencil.empty());
  if (has_edges)
  {
    write_couplings(axis, result);
    scale_difference<double>(layout.vector_length, -1., nullptr, result, nullptr, result);
    return;
  }
  const double share = power(3., layout.dim - 1) * axis_scales(layout.dim, spacing)[axis];
  sum_along_edges(
    axis, [&](const std::size_t component) { return axis % n_components == component ? share : 0.; }, result);
}

void PatchOperator::for_each_entry(const std::function<void(int, int, double)> &action) const
{
  const Scratch couplings(layout.stencil_length);
  const Scratch diagonal(layout.vector_length);
  write_stencil(couplings);
  write_diagonal(diagonal);
  for (const int row : layout.vertex_slots)
  {
    const Neighbourhood &around = layout.neighbourhoods[row / layout.block_length];
    const int i = row % layout.block_length;
    for (unsigned int d = 0; d < layout.directions.size(); ++d)
      if (d == layout.directions.size() / 2)
        action(row, row, diagonal[row]);
      else if (couplings[around.couplings[d] + i] != 0.)
        action(row, around.vertices[d] + i, couplings[around.couplings[d] + i]);
  }
}

void add_box_term(
  const PatchLayout &layout, const Spacing &spacing, const int derivative, const Array &cell_values, Array &stencil)
{
  assert(static_cast<int>(stencil.size()) == layout.stencil_length);
  std::array<double, 8> element{};
  add_element_term(layout, spacing, derivative, element);
  (layout.dim == 2 ? expand_cells<2> : expand_cells<3>)(layout, cell_values.data(), element, stencil.data());
  if (derivative != mass_term)
    return;

  const double row_sum = std::accumulate(element.begin(), element.end(), 0.);
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (unsigned int c = 0; c < layout.corners.size(); ++c)
      add_scaled(layout.block_length, row_sum, cell_values.data() + around.cells[c],
                 stencil.data() + around.couplings[layout.directions.size() / 2]);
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
