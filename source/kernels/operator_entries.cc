// The members of PatchOperator that show its entries to the set-up, whichever form it stores them in.

#include "kernels/directions.h"
#include "kernels/patch_operator.h"
#include "kernels/products.h"
#include "kernels/simd.h"
#include "kernels/vector_operations.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <functional>
#include <numeric>

namespace adafac::internal
{
namespace
{
using simd::load;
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

void add_to_ends(const PatchLayout::Coupling &coupling, const double value, double *vector)
{
  vector[coupling.row] += value;
  vector[coupling.column] += value;
}
} // namespace

void PatchOperator::for_each_block(const BlockAction &action) const
{
  const int middle = static_cast<int>(layout.directions.size() / 2);
  const int n_colours = static_cast<int>(layout.colours.size());
  if (has_edges)
  {
    for (int array = 0; array < static_cast<int>(parts->eps.size()); ++array)
    {
      const Unpacked values(parts->eps[array]);
      const int step = array < layout.dim ? direction_stride[array] : 0;
      for (int colour = 0; colour < n_colours; ++colour)
        for (int d = middle - step; d <= middle + step; d += std::max(1, 2 * step))
          action(colour, d, step == 0 ? 1. : -1.,
                 values + (layout.neighbourhoods[colour].couplings[d] - step * layout.weight_length));
    }
    return;
  }

  const bool is_at_hand = stencil.data() != nullptr && !is_packed();
  const Scratch copy(is_at_hand ? 0 : layout.stencil_length);
  if (!is_at_hand)
    write_stencil(copy);
  const double *values = is_at_hand ? stencil.data() : copy.data();
  for (int colour = 0; colour < n_colours; ++colour)
    for (int d = 0; d <= 2 * middle; ++d)
      action(colour, d, 1., values + layout.neighbourhoods[colour].couplings[d]);
}

std::array<double, 8> PatchOperator::element(const std::size_t component) const
{
  std::array<double, 8> entries{};
  for (int derivative = 0; derivative < layout.dim; ++derivative)
    if (derivative % parts->eps.size() == component)
      add_element_term(layout, parts->spacing, derivative, entries);
  return entries;
}

void PatchOperator::sum_around_vertices(const std::function<double(std::size_t)> &factor, double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t component = 0; component < parts->eps.size(); ++component)
    if (const double weight = factor(component); weight != 0.)
      (layout.dim == 2 ? add_cells_around<2> : add_cells_around<3>)(layout, Unpacked(parts->eps[component]), weight,
                                                                    result);
}

void PatchOperator::sum_along_edges(const int axis,
                                    const std::function<double(std::size_t)> &factor,
                                    double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t component = 0; component < parts->eps.size(); ++component)
    if (const double weight = factor(component); weight != 0.)
    {
      const Unpacked values(parts->eps[component]);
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
      add_scaled(layout.weight_length, -1., Unpacked(parts->eps[axis]),
                 result + direction_stride[axis] * layout.weight_length);
    if (nonzero_row_sums)
      parts->eps.back().unpack(result);
    return;
  }
  if (has_stencil() && !is_packed())
  {
    stencil.unpack(result);
    return;
  }
  std::fill_n(result, layout.stencil_length, 0.);
  if (is_packed())
  {
    for (std::size_t v = 0; v < layout.weight_slots.size(); ++v)
      result[layout.weight_slots[v]] = stencil[v];
    for_each_packed_coupling([&](const auto &coupling, const double value) { result[coupling.slot] = value; });
    return;
  }
  for (std::size_t component = 0; component < parts->eps.size(); ++component)
    (layout.dim == 2 ? expand_cells<2> : expand_cells<3>)(layout, Unpacked(parts->eps[component]), element(component),
                                                          result);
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
  if (is_packed())
  {
    for_each_packed_sum([&](const int slot, const double sum) { result[slot] = sum; });
    for_each_packed_coupling([&](const auto &coupling, const double value) { add_to_ends(coupling, -value, result); });
    return;
  }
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
  const Unpacked sums(parts->eps.back());
  for (std::size_t colour = 0; colour < layout.colours.size(); ++colour)
    std::copy_n(sums + colour * layout.weight_stride, layout.block_length, result + colour * layout.block_length);
}

void PatchOperator::write_absolute_sums(double *result) const
{
  // A scalar eps gives a coupling the same sign in all cells.
  if (!has_stencil() && parts->eps.size() == 1)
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
  if (is_packed())
  {
    write_diagonal(result);
    std::transform(result, result + layout.vector_length, result, [](const double x) { return std::abs(x); });
    for_each_packed_coupling(
      [&](const auto &coupling, const double value) { add_to_ends(coupling, std::abs(value), result); });
    return;
  }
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
    const double scale = power(3., layout.dim - 1) * axis_scales(layout.dim, parts->spacing)[axis];
    sum_around_vertices([&](const std::size_t component) { return axis % parts->eps.size() == component ? scale : 0.; },
                        result);
    return;
  }
  if (has_edges)
  {
    const Unpacked edges(parts->eps[axis]);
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
  if (is_packed())
  {
    for_each_packed_coupling([&](const auto &coupling, const double value) {
      add_to_ends(coupling, layout.directions[coupling.direction][axis] != 0 ? -value : 0., result);
    });
    return;
  }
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
  if (is_packed())
  {
    std::fill_n(result, layout.vector_length, 0.);
    for_each_packed_coupling([&](const auto &coupling, const double value) {
      if (coupling.direction == static_cast<int>(layout.directions.size()) / 2 + direction_stride[axis])
        result[coupling.row] = value;
    });
    return;
  }
  const Unpacked values(has_edges ? parts->eps[axis] : stencil);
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
  const double share = power(3., layout.dim - 1) * axis_scales(layout.dim, parts->spacing)[axis];
  sum_along_edges(
    axis, [&](const std::size_t component) { return axis % parts->eps.size() == component ? share : 0.; }, result);
}

void PatchOperator::for_each_entry(const std::function<void(int, int, double)> &action) const
{
  if (layout.size == 1)
  {
    for_each_pair([&](const int row, const int column, const double value) {
      action(row, column, value);
      if (row != column)
        action(column, row, value);
    });
    return;
  }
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

void PatchOperator::for_each_pair(const std::function<void(int, int, double)> &action) const
{
  const Scratch diagonal(layout.vector_length);
  write_diagonal(diagonal);
  for (const int slot : layout.vertex_slots)
    action(slot, slot, diagonal[slot]);
  if (is_packed())
  {
    for_each_packed_coupling([&](const auto &coupling, const double value) {
      if (value != 0.)
        action(coupling.row, coupling.column, value);
    });
    return;
  }
  const Scratch couplings(layout.stencil_length);
  write_stencil(couplings);
  for (const int row : layout.vertex_slots)
  {
    const Neighbourhood &around = layout.neighbourhoods[row / layout.block_length];
    const int i = row % layout.block_length;
    for (std::size_t d = layout.directions.size() / 2 + 1; d < layout.directions.size(); ++d)
      if (couplings[around.couplings[d] + i] != 0.)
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
} // namespace adafac::internal
