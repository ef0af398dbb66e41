#include "kernels/aggregation.h"

#include "kernels/vector_operations.h"

#include <algorithm>
#include <utility>

namespace adafac::internal
{
void aggregate(const PatchOperator &matrix, const std::vector<int> &dirichlet, double *coarse_blocks)
{
  const PatchLayout &layout = matrix.layout;
  const int n = layout.block_length;
  const auto add_colour = [&](const double *values, const std::size_t colour, const int block) {
    add_scaled(n, 1., values + colour * n, coarse_blocks + block * n);
  };
  std::fill_n(coarse_blocks, aggregated_blocks(layout) * n, 0.);

  const Scratch row_sums(layout.vector_length);
  const Scratch edges(layout.vector_length);
  matrix.write_row_sums(row_sums);
  for (int axis = 0; axis < layout.dim; ++axis)
  {
    matrix.write_edges(axis, edges);
    Index step{};
    step[axis] = 1;
    for (const int slot : dirichlet)
    {
      const Index vertex = layout.vertex_at(slot);
      if (vertex[axis] < layout.size)
        row_sums[layout.vertex_slot(vertex + step)] += std::exchange(edges[slot], 0.);
      if (const int before = layout.vertex_slot(vertex - step); vertex[axis] > 0)
        row_sums[before] += std::exchange(edges[before], 0.);
    }
    for (std::size_t colour = 0; colour < layout.colours.size(); ++colour)
      if (layout.colours[colour][axis] == layout.k - 1)
        add_colour(edges, colour, axis);
  }
  for (const int slot : dirichlet)
    row_sums[slot] = 0;
  for (std::size_t colour = 0; colour < layout.colours.size(); ++colour)
    add_colour(row_sums, colour, layout.dim);
}

PatchOperator aggregated_operator(const PatchLayout &layout, const Array &gathered)
{
  // Steps in place of a slope have twice its energy, so R A P would give half the correction. A W-cycle stays positive
  // definite as long as no correction is doubled.
  constexpr double over_correction = 1.8;
  std::vector<Array> arrays;
  for (int block = 0; block < aggregated_blocks(layout); ++block)
  {
    const double *first = gathered.data() + block * layout.weight_length;
    if (block < layout.dim || std::any_of(first, first + layout.weight_length, [](const double x) { return x != 0.; }))
      add_scaled(layout.weight_length, 1. / over_correction, first,
                 arrays.emplace_back(Array::per_patch(layout.weight_length)).data());
  }
  return PatchOperator::of_edges(layout, std::move(arrays));
}
} // namespace adafac::internal
