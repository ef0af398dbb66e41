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
  , values{std::move(cell_values), {}, {}}
  , spacing(spacing)
  , n_components(values.eps.size())
{
  values.uniform_rows = rows_if_uniform(layout, values.eps);
  for (const Array &component : values.eps)
    n_points = std::max(n_points, points_in_use(layout, component));
}

PatchOperator::PatchOperator(const PatchLayout &layout, Array stencil, Product product, Array cell_values)
  : layout(layout)
  , values{one_component(std::move(cell_values)), std::move(stencil), {}}
  , n_points(points_in_use(layout, values.stencil))
  , nonzero_row_sums(std::any_of(
      values.stencil.data(), values.stencil.data() + layout.weight_length, [](const double sum) { return sum != 0.; }))
  , product(std::move(product))
{}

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
  for (const Array &array : conductances)
    result.n_points = std::max(result.n_points, points_in_use(layout, array));
  result.values.eps = std::move(conductances);
  return result;
}

PatchOperator PatchOperator::rounded() const
{
  const auto round = [](const Array &array) { return BasicArray<float>::per_patch(array.size(), array.data()); };
  PatchOperator result(layout);
  for (const Array &component : values.eps)
    result.singles.eps.push_back(round(component));
  result.singles.stencil = round(values.stencil);
  result.singles.uniform_rows = round(values.uniform_rows);
  result.spacing = spacing;
  result.n_components = n_components;
  result.n_points = n_points;
  result.has_edges = has_edges;
  result.nonzero_row_sums = nonzero_row_sums;
  return result;
}

template <typename Number>
void PatchOperator::run_kernel(const OperatorValues<Number> &own,
                               const Number *b,
                               const double sign,
                               const Number *u,
                               Number *result,
                               const Lookahead &ahead) const
{
  for (int first = n_points; first % layout.block_length != 0 && first < layout.vector_length;
       first += layout.block_length)
    if (b == nullptr)
      std::fill_n(result + first, layout.block_length - n_points, 0);
    else if (b != result)
      std::copy_n(b + first, layout.block_length - n_points, result + first);

  const Operands<Number> operands{b, u, result, ahead, n_points};
  if (!own.stencil.empty())
  {
    apply_stencil(layout, sign, own.stencil.data(), operands);
    return;
  }
  if (has_edges)
  {
    apply_edges<Number>(layout, sign, {{own.eps[0].data(), own.eps[1].data(), own.eps[layout.dim - 1].data()}},
                        nonzero_row_sums ? own.eps.back().data() : nullptr, operands);
    return;
  }
  const bool is_uniform = !own.uniform_rows.empty();
  if (!is_uniform && n_components == 1)
  {
    std::array<double, 8> entries = element(0);
    for (double &entry : entries)
      entry *= sign;
    apply_scalar_cells(layout, entries, own.eps[0].data(), operands);
    return;
  }
  Spacing scales = axis_scales(layout.dim, spacing);
  for (int axis = 0; axis < layout.dim; ++axis)
    scales[axis] *= is_uniform ? sign * own.eps[axis % n_components][0] : sign;
  if (is_uniform)
    apply_uniform_cells(layout, scales, own.uniform_rows.data(), operands);
  else
    apply_tensor_cells<Number>(layout, scales, {{own.eps[0].data(), own.eps[1].data(), own.eps.back().data()}},
                               operands);
}

void PatchOperator::multiply_add(
  const double *b, const double sign, const double *u, double *result, const Lookahead &ahead) const
{
  assert(u != result);
  if (!singles.stencil.empty())
  {
    with_stencil([&](const double *stencil) {
      apply_stencil(layout, sign, stencil, Operands<double>{b, u, result, ahead, layout.block_length});
    });
    return;
  }
  if (!product)
  {
    run_kernel(values, b, sign, u, result, ahead);
    return;
  }
  const Scratch Au(layout.vector_length);
  product(u, Au);
  for (int i = 0; i < layout.vector_length; ++i)
    result[i] = (b != nullptr ? b[i] : 0.) + sign * Au[i];
}

void PatchOperator::residual(const float *b, const float *u, float *result, const Lookahead &ahead) const
{
  run_kernel(singles, b, -1., u, result, ahead);
}

void PatchOperator::add_to(Lookahead &ahead) const
{
  const auto add = [&](const auto &own) {
    ahead.add(own.stencil.data(), own.stencil.size());
    for (std::size_t component = 0; component < own.eps.size() && own.uniform_rows.empty(); ++component)
      ahead.add(own.eps[component].data(), own.eps[component].size());
  };
  add(values);
  add(singles);
}

void PatchOperator::with_stencil(const std::function<void(const double *)> &action) const
{
  if (!values.stencil.empty())
  {
    action(values.stencil.data());
    return;
  }
  const Scratch copy(layout.stencil_length);
  write_stencil(copy);
  action(copy);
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
      (layout.dim == 2 ? add_cells_around<2> : add_cells_around<3>)(layout, values.eps[component].data(), weight,
                                                                    result);
}

void PatchOperator::write_stencil(double *result) const
{
  if (has_edges)
  {
    std::fill_n(result, layout.stencil_length, 0.);
    for (int axis = 0; axis < layout.dim; ++axis)
      add_scaled(layout.weight_length, -1., values.eps[axis].data(),
                 result + direction_stride[axis] * layout.weight_length);
    if (nonzero_row_sums)
      std::copy_n(values.eps.back().data(), layout.weight_length, result);
    return;
  }
  if (has_stencil())
  {
    if (values.stencil.empty())
      convert(layout.stencil_length, 1., singles.stencil.data(), result);
    else
      std::copy_n(values.stencil.data(), layout.stencil_length, result);
    return;
  }
  std::fill_n(result, layout.stencil_length, 0.);
  for (std::size_t component = 0; component < n_components; ++component)
    (layout.dim == 2 ? expand_cells<2> : expand_cells<3>)(layout, values.eps[component].data(), element(component),
                                                          result);
}

void PatchOperator::write_diagonal(double *result) const
{
  if (!has_stencil())
  {
    sum_around_vertices([&](const std::size_t component) { return element(component)[0]; }, result);
    return;
  }
  const unsigned int middle = layout.directions.size() / 2;
  std::fill_n(result, layout.vector_length, 0.);
  with_stencil([&](const double *stencil) {
    for (const Neighbourhood &around : layout.neighbourhoods)
      for (unsigned int d = 0; d < layout.directions.size(); ++d)
        add_scaled(layout.block_length, d == middle ? 1. : -1., stencil + around.couplings[d],
                   result + around.vertices[middle]);
  });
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
  const unsigned int middle = layout.directions.size() / 2;
  with_stencil([&](const double *stencil) {
    for (const Neighbourhood &around : layout.neighbourhoods)
      for (int i = 0; i < layout.block_length; i += width)
      {
        // The diagonal is the row sum less the couplings.
        Pack sum = load(stencil + around.couplings[middle] + i);
        for (unsigned int d = 0; d < layout.directions.size(); ++d)
          if (const Pack coupling = load(stencil + around.couplings[d] + i); d != middle)
            sum += abs(coupling) - coupling;
        store(sum, result + around.vertices[middle] + i);
      }
  });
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
  std::fill_n(result, layout.vector_length, 0.);
  with_stencil([&](const double *stencil) {
    for (const Neighbourhood &around : layout.neighbourhoods)
      for (unsigned int d = 0; d < layout.directions.size(); ++d)
        if (layout.directions[d][axis] != 0)
          add_scaled(layout.block_length, -1., stencil + around.couplings[d],
                     result + around.vertices[layout.directions.size() / 2]);
  });
}

void PatchOperator::write_couplings(const int axis, double *result) const
{
  assert(axis >= 0 && axis < layout.dim);
  const int middle = static_cast<int>(layout.directions.size() / 2);
  std::fill_n(result, layout.vector_length, 0.);
  if (has_stencil())
    with_stencil([&](const double *stencil) {
      for (const Neighbourhood &around : layout.neighbourhoods)
        std::copy_n(stencil + around.couplings[middle + direction_stride[axis]], layout.block_length,
                    result + around.vertices[middle]);
    });
  for (std::size_t component = 0; component < n_components && !has_stencil(); ++component)
  {
    const double entry = element(component)[1U << axis];
    for (const Neighbourhood &around : layout.neighbourhoods)
      for (unsigned int c = 0; c < layout.corners.size(); ++c)
        if (layout.corners[c][axis] == 1)
          add_scaled(layout.block_length, entry, values.eps[component].data() + around.cells[c],
                     result + around.vertices[middle]);
  }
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
