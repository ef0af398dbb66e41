#include "kernels/patch_layout.h"

#include "kernels/vector_operations.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
namespace
{
int largest_offset(const int dim, const int extent)
{
  return 1 + extent + (dim == 3 ? extent * extent : 0);
}

/// Padding for wider SIMD than the processor has would be most of a tiny patch.
int padded_for(const int block_cells, const int length)
{
  const int n_floats = 2 * simd_width();
  return block_cells > 1 ? padded(length) : (length + n_floats - 1) / n_floats * n_floats;
}
} // namespace

PatchLayout::PatchLayout(const int dim, const int k, const int size)
  : dim(dim)
  , k(k)
  , size(size)
  , block_cells((size + k - 1) / k)
  , block_length(padded_for(block_cells, power(block_cells + 1, dim)))
  , weight_stride(block_length + padded_for(block_cells, largest_offset(dim, block_cells + 1)))
  , vector_length(size == 1 ? std::max(1 << dim, simd_width()) : power(k, dim) * block_length)
  , weight_length(power(k, dim) * weight_stride)
  , stencil_length((power(3, dim) + 1) / 2 * weight_length)
  , colours(index_range(dim, 0, k - 1))
  , directions(index_range(dim, -1, 1))
  , corners(index_range(dim, 0, 1))
  , vertices(index_range(dim, 0, size))
  , cells(index_range(dim, 0, size - 1))
  , part_slots(directions.size())
  , interior(vector_length)
{
  for (const Index &vertex : vertices)
  {
    vertex_slots.push_back(vertex_slot(vertex));
    weight_slots.push_back(weight_slot(vertex));
    part_slots[part_of(vertex)].push_back(vertex_slots.back());
  }
  for (const Index &cell : cells)
    cell_slots.push_back(weight_slot(cell));
  for (std::size_t v = 0; v < vertices.size() && is_tiny(); ++v)
    for (int d = static_cast<int>(directions.size()) / 2 + 1; d < static_cast<int>(directions.size()); ++d)
      if (const Index neighbour = vertices[v] + directions[d]; within(neighbour, 0, size))
        couplings.push_back({vertex_slots[v], vertex_slot(neighbour), coupling_slot(vertices[v], directions[d]), d});
  std::vector<bool> is_vertex(vector_length);
  for (const int slot : vertex_slots)
    is_vertex[slot] = true;
  for (int slot = 0; slot < vector_length; ++slot)
    if (!is_vertex[slot])
      padding_slots.push_back(slot);
  for (const int inside : part_slots[directions.size() / 2])
    interior[inside] = 1.;

  for (const Index &vertex : index_range(dim, -1, k))
    tile_vertices.push_back(vertex_slot(vertex));
  for (const Index &cell : index_range(dim, -1, k - 1))
    tile_cells.push_back(weight_slot(cell));

  for (const Index &colour : colours)
  {
    Neighbourhood &around = neighbourhoods.emplace_back();
    for (unsigned int d = 0; d < directions.size(); ++d)
    {
      around.vertices[d] = vertex_slot(colour + directions[d]);
      around.couplings[d] = coupling_slot(colour, directions[d]);
    }
    for (unsigned int c = 0; c < corners.size(); ++c)
      around.cells[c] = weight_slot(colour + corners[c] - corners.back());
  }
}

Array PatchLayout::tile_rows(const Index &box) const
{
  Array rows = Array::per_patch(static_cast<std::size_t>(dim) * (k + 1) * block_length);
  for (const Index &point : index_range(dim, 0, block_cells))
    for (int row = 0; row < dim * (k + 1); ++row)
      if (const int axis = row / (k + 1), cell = k * point[axis] + row % (k + 1) - 1; cell >= 0 && cell < box[axis])
        rows[row * block_length + block_slot(point)] = 1.;
  return rows;
}

int PatchLayout::n_levels_within() const
{
  int count = 0;
  while (power(k, count) < size)
    ++count;
  return count;
}

double PatchLayout::cost_of_sweep() const
{
  constexpr double per_boundary_vertex = 3;
  constexpr double per_visit = 300;
  const auto n_boundary_vertices = static_cast<double>(vertices.size()) - power(size - 1., dim);

  // With the widest padding, so that all processors choose the same patches.
  const int n_slots = power(k, dim) * padded(power(block_cells + 1, dim));
  return n_slots + per_boundary_vertex * n_boundary_vertices + per_visit;
}

int PatchLayout::block_slot(const Index &coarse_point) const
{
  return lexicographic(dim, coarse_point, 0, block_cells);
}

Index PatchLayout::vertex_at(const int slot) const
{
  if (size == 1)
    return corners[slot % corners.size()];
  const int n = block_cells + 1;
  const int point = slot % block_length;
  return colours[slot / block_length] + k * Index{{point % n, point / n % n, point / n / n}};
}

int PatchLayout::slot(const Index &vertex, const int stride) const
{
  Index coarse_point{};
  for (int axis = 0; axis < dim; ++axis)
    coarse_point[axis] = (vertex[axis] + k) / k - 1; // rounds down for negative coordinates too
  return lexicographic(dim, vertex - k * coarse_point, 0, k - 1) * stride + block_slot(coarse_point);
}

int PatchLayout::coupling_slot(const Index &vertex, const Index &direction) const
{
  const int array = direction_number(direction) - static_cast<int>(directions.size() / 2);
  return std::abs(array) * weight_length + weight_slot(array < 0 ? vertex + direction : vertex);
}

int PatchLayout::part_of(const Index &vertex) const
{
  Index side{};
  for (int axis = 0; axis < dim; ++axis)
    side[axis] = vertex[axis] == 0 ? -1 : vertex[axis] / size;
  return direction_number(side);
}
} // namespace adafac::internal
