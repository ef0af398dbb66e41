#include "kernels/patch_operator.h"

#include "kernels/simd.h"
#include "kernels/tensor_cells.h"
#include "kernels/uniform_cells.h"
#include "kernels/vector_operations.h"

#include <algorithm>
#include <numeric>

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
constexpr int n_directions = dim == 2 ? 9 : 27;

constexpr std::array<int, 3> direction_stride{{1, 3, 9}};

constexpr int step(const int direction, const int axis)
{
  return direction / direction_stride[axis] % 3 - 1;
}

template <int dim>
constexpr int moving_axes(const int direction)
{
  return (step(direction, 0) != 0 ? 1 : 0) + (step(direction, 1) != 0 ? 2 : 0) +
         (dim == 3 && step(direction, 2) != 0 ? 4 : 0);
}

/// For each direction, the sum of eps over the cells that hold both a vertex and its neighbour.
template <int dim, typename CellValue>
[[gnu::always_inline]] inline std::array<Pack, n_directions<dim>> shared_eps(const CellValue &eps_of_cell)
{
  std::array<Pack, n_directions<dim>> sums;
#pragma GCC unroll 8
  for (int c = 0; c < (1 << dim); ++c)
    sums[2 * (c % 2) + 6 * (c / 2 % 2) + 18 * (c / 4)] = eps_of_cell(c);
#pragma GCC unroll 3
  for (int axis = 0; axis < dim; ++axis)
#pragma GCC unroll 27
    for (int d = 0; d < n_directions<dim>; ++d)
      if (moving_axes<dim>(d) >> axis == (1 << (dim - axis)) - 2)
        sums[d] = sums[d - direction_stride[axis]] + sums[d + direction_stride[axis]];
  return sums;
}

template <int dim>
[[gnu::always_inline]] inline std::array<Pack, n_directions<dim>> shared_eps(const double *eps,
                                                                             const Neighbourhood &around)
{
  return shared_eps<dim>([&](const int c) { return load(eps + around.cells[c]); });
}

/// Takes a lexicographic position in a cube of edge `from` to the same point in a cube of edge `to`.
constexpr int embed(const int position, const int from, const int to)
{
  return position % from + to * (position / from % from + to * (position / from / from));
}

/// All k^dim colours of a coarse point share one tile of vertices and cells, so each value is loaded once.
template <int dim, int k>
void apply_cells(const PatchLayout &layout,
                 const double *eps,
                 std::array<double, 8> element,
                 const double *b,
                 const double sign,
                 const double *u,
                 double *result,
                 const Lookahead ahead)
{
  for (double &entry : element)
    entry *= sign;
  const int length = layout.block_length;
  constexpr int n_colours = power(k, dim);
  constexpr int n_vertices = power(k + 2, dim);
  constexpr int n_cells = power(k + 1, dim);
  const int *const vertex_slots = layout.tile_vertices.data();
  const int *const cell_slots = layout.tile_cells.data();
  for (int i = 0; i < length; i += width)
  {
    std::array<Pack, n_vertices> vertices;
    std::array<Pack, n_cells> cells;
#pragma GCC unroll 125
    for (int v = 0; v < n_vertices; ++v)
      vertices[v] = load(u + vertex_slots[v] + i);
#pragma GCC unroll 64
    for (int c = 0; c < n_cells; ++c)
      cells[c] = load(eps + cell_slots[c] + i);

#pragma GCC unroll 27
    for (int colour = 0; colour < n_colours; ++colour)
    {
      const int at = colour * length + i;
      for (const double *next : ahead)
        __builtin_prefetch(next + n_colours * i + colour * width, 0, 2);

      const auto sums =
        shared_eps<dim>([&](const int c) { return cells[embed(colour, k, k + 1) + embed(c, 2, k + 1)]; });
      const Pack *around = &vertices[embed(colour, k, k + 2)];
      const Pack centre = around[embed(n_directions<dim> / 2, 3, k + 2)];
      Pack total = b != nullptr ? load(b + at) : Pack(0.);
#pragma GCC unroll 8
      for (int axes = 1; axes < (1 << dim); ++axes)
      {
        Pack differences = -0.;
#pragma GCC unroll 27
        for (int d = 0; d < n_directions<dim>; ++d)
          if (moving_axes<dim>(d) == axes)
            differences += sums[d] * (around[embed(d, 3, k + 2)] - centre);
        total += element[axes] * differences;
      }
      store(total, result + at);
    }
  }
}

template <int dim>
void apply_stencil(
  const PatchLayout &layout, const double *stencil, const double *b, const double sign, const double *u, double *result)
{
  constexpr int middle = n_directions<dim> / 2;
  const int length = layout.block_length;
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (int i = 0; i < length; i += width)
    {
      const int at = around.vertices[middle] + i;
      const Pack centre = load(u + at);
      std::array<Pack, 2> sums{{load(stencil + around.couplings[middle] + i) * centre, 0.}};
#pragma GCC unroll 27
      for (int d = 0; d < n_directions<dim>; ++d)
        if (d != middle)
          sums[d % 2] += load(stencil + around.couplings[d] + i) * (load(u + around.vertices[d] + i) - centre);
      store((b != nullptr ? load(b + at) : Pack(0.)) + sign * (sums[0] + sums[1]), result + at);
    }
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
const Array *rows_if_uniform(const PatchLayout &layout, const std::vector<Array> &eps)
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
        return nullptr;
    }
  return &layout.tile_rows(box);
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
  , eps(std::move(cell_values))
  , spacing(spacing)
  , uniform_rows(rows_if_uniform(layout, eps))
{}

PatchOperator::PatchOperator(const PatchLayout &layout, Array stencil_values, Product product, Array cell_values)
  : layout(layout)
  , eps(one_component(std::move(cell_values)))
  , stencil(std::move(stencil_values))
  , nonzero_row_sums(
      std::any_of(stencil.data(), stencil.data() + layout.weight_length, [](const double sum) { return sum != 0.; }))
  , product(std::move(product))
{}

void PatchOperator::multiply_add(
  const double *b, const double sign, const double *u, double *result, const Lookahead &ahead) const
{
  const Lookahead fetched = ahead[0] != nullptr ? ahead : Lookahead{{u, u, u}};
  if (product)
  {
    const Scratch Au(layout.vector_length);
    product(u, Au);
    for (int i = 0; i < layout.vector_length; ++i)
      result[i] = (b != nullptr ? b[i] : 0.) + sign * Au[i];
  }
  else if (!stencil.empty())
    (layout.dim == 2 ? apply_stencil<2> : apply_stencil<3>)(layout, stencil.data(), b, sign, u, result);
  else if (uniform_rows == nullptr && eps.size() == 1)
  {
    constexpr std::array kernels{apply_cells<2, 2>, apply_cells<2, 3>, apply_cells<3, 2>, apply_cells<3, 3>};
    kernels[2 * (layout.dim - 2) + layout.k - 2](layout, eps[0].data(), element(0), b, sign, u, result, fetched);
  }
  else
  {
    Spacing scales = axis_scales(layout.dim, spacing);
    for (int axis = 0; axis < layout.dim; ++axis)
      scales[axis] *= uniform_rows != nullptr ? sign * eps[axis % eps.size()][0] : sign;
    if (uniform_rows != nullptr)
      apply_uniform_cells(layout, scales, *uniform_rows, b, u, result, fetched);
    else
      apply_tensor_cells(layout, scales, eps, b, u, result, fetched);
  }
}

std::array<double, 8> PatchOperator::element(const std::size_t component) const
{
  std::array<double, 8> entries{};
  for (int derivative = 0; derivative < layout.dim; ++derivative)
    if (derivative % eps.size() == component)
      add_element_term(layout, spacing, derivative, entries);
  return entries;
}

void PatchOperator::sum_around_vertices(const std::function<double(std::size_t)> &factor, double *result) const
{
  std::fill_n(result, layout.vector_length, 0.);
  for (std::size_t component = 0; component < eps.size(); ++component)
    if (const double weight = factor(component); weight != 0.)
      (layout.dim == 2 ? add_cells_around<2> : add_cells_around<3>)(layout, eps[component].data(), weight, result);
}

void PatchOperator::write_stencil(double *result) const
{
  if (!stencil.empty())
  {
    std::copy_n(stencil.data(), layout.stencil_length, result);
    return;
  }
  std::fill_n(result, layout.stencil_length, 0.);
  for (std::size_t component = 0; component < eps.size(); ++component)
    (layout.dim == 2 ? expand_cells<2> : expand_cells<3>)(layout, eps[component].data(), element(component), result);
}

void PatchOperator::write_diagonal(double *result) const
{
  if (stencil.empty())
  {
    sum_around_vertices([&](const std::size_t component) { return element(component)[0]; }, result);
    return;
  }
  const unsigned int middle = layout.directions.size() / 2;
  std::fill_n(result, layout.vector_length, 0.);
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (unsigned int d = 0; d < layout.directions.size(); ++d)
      add_scaled(layout.block_length, d == middle ? 1. : -1., stencil.data() + around.couplings[d],
                 result + around.vertices[middle]);
}

void PatchOperator::write_absolute_sums(double *result) const
{
  // A scalar eps gives a coupling the same sign in all cells.
  if (stencil.empty() && eps.size() == 1)
  {
    const std::array<double, 8> entries = element(0);
    const double sum = std::accumulate(entries.begin(), entries.end(), 0.,
                                       [](const double total, const double entry) { return total + std::abs(entry); });
    sum_around_vertices([sum](std::size_t) { return sum; }, result);
    return;
  }
  const Scratch expanded(stencil.empty() ? layout.stencil_length : 0);
  if (stencil.empty())
    write_stencil(expanded);
  const double *couplings = stencil.empty() ? expanded.data() : stencil.data();
  const unsigned int middle = layout.directions.size() / 2;
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (int i = 0; i < layout.block_length; i += width)
    {
      // The diagonal is the row sum less the couplings.
      Pack sum = load(couplings + around.couplings[middle] + i);
      for (unsigned int d = 0; d < layout.directions.size(); ++d)
        if (const Pack coupling = load(couplings + around.couplings[d] + i); d != middle)
          sum += abs(coupling) - coupling;
      store(sum, result + around.vertices[middle] + i);
    }
}

void PatchOperator::write_strength(const int axis, double *result) const
{
  if (stencil.empty())
  {
    const double scale = power(3., layout.dim - 1) * axis_scales(layout.dim, spacing)[axis];
    sum_around_vertices([&](const std::size_t component) { return axis % eps.size() == component ? scale : 0.; },
                        result);
    return;
  }
  std::fill_n(result, layout.vector_length, 0.);
  for (const Neighbourhood &around : layout.neighbourhoods)
    for (unsigned int d = 0; d < layout.directions.size(); ++d)
      if (layout.directions[d][axis] != 0)
        add_scaled(layout.block_length, -1., stencil.data() + around.couplings[d],
                   result + around.vertices[layout.directions.size() / 2]);
}

void PatchOperator::write_couplings(const int axis, double *result) const
{
  const int middle = static_cast<int>(layout.directions.size() / 2);
  std::fill_n(result, layout.vector_length, 0.);
  for (const Neighbourhood &around : layout.neighbourhoods)
  {
    double *target = result + around.vertices[middle];
    if (!stencil.empty())
      add_scaled(layout.block_length, 1., stencil.data() + around.couplings[middle + direction_stride[axis]], target);
    for (std::size_t component = 0; component < eps.size() && stencil.empty(); ++component)
    {
      const double entry = element(component)[1U << axis];
      for (unsigned int c = 0; c < layout.corners.size(); ++c)
        if (layout.corners[c][axis] == 1)
          add_scaled(layout.block_length, entry, eps[component].data() + around.cells[c], target);
    }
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

Array uniform_cell_values(const PatchLayout &layout, const double value)
{
  Array values(layout.weight_length);
  for (const int slot : layout.cell_slots)
    values[slot] = value;
  return values;
}
} // namespace adafac::internal
