#include "kernels/galerkin.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
Galerkin::Galerkin(const Transfer &transfer)
  : transfer(transfer)
  , layout(transfer.fine)
  , n_blocks(static_cast<int>(layout.directions.size() + 1) / 2)
  , A_times_P(layout.block_length)
  , edges_times_P(layout.block_length)
  , R_times_AP(layout.block_length)
{
  const int k = layout.k;
  const std::vector<Index> reach = index_range(layout.dim, -k, k);
  for (const Index &offset : reach)
  {
    A_times_P.add_sum(product_slot(offset));
    edges_times_P.add_sum(product_slot(offset));
    for (const Index &direction : layout.directions)
      if (within(offset + direction, 1 - k, k - 1))
      {
        const int coupling = layout.coupling_slot(offset, direction);
        const int weight = transfer.weight_slot(offset + direction, {});
        A_times_P.add_term(coupling, weight);
        if (const unsigned int axes = nonzero_axes(direction); (axes & (axes - 1)) == 0)
          edges_times_P.add_term(coupling, weight);
      }
  }
  for (int block = 1; block < n_blocks; ++block)
  {
    const Index &neighbour = layout.directions[n_blocks - 1 + block];
    R_times_AP.add_sum(block * layout.block_length);
    for (const Index &offset : reach)
      if (within(offset - k * neighbour, 1 - k, k - 1))
        R_times_AP.add_term(transfer.weight_slot(offset - k * neighbour, neighbour), product_slot(offset));
  }

  parent_slots.resize(transfer.n_children);
  for (int child = 0; child < transfer.n_children; ++child)
    for (const Index &point : index_range(layout.dim, 0, layout.block_cells))
      parent_slots[child].push_back(transfer.coarse.weight_slot(transfer.origin(child) + point));
}

int Galerkin::product_slot(const Index &offset) const
{
  return lexicographic(layout.dim, offset, -layout.k, layout.k) * layout.block_length;
}

void Galerkin::multiply(const PatchOperator &matrix,
                        const Weights &prolongation,
                        double *coarse_blocks,
                        Array *truncated) const
{
  const Scratch stencil(layout.stencil_length);
  const Scratch diagonal(layout.vector_length);
  matrix.write_stencil(stencil);
  matrix.write_diagonal(diagonal);
  for (const Index &colour : layout.colours)
    std::copy_n(diagonal + layout.vertex_slot(colour), layout.block_length, stencil + layout.weight_slot(colour));

  const Scratch product(product_slot(layout.k * layout.corners.back()) + layout.block_length);
  (matrix.is_of_edges() ? edges_times_P : A_times_P).assign<double>({stencil}, prolongation.values.data(), product);
  R_times_AP.assign<double>({prolongation.values.data()}, product, coarse_blocks);
  restrict_row_sums(matrix, prolongation, coarse_blocks);

  if (truncated != nullptr)
    for (const Index &offset : transfer.offsets)
      std::copy_n(product + product_slot(offset), layout.block_length,
                  truncated->data() + transfer.weight_slot(offset, {}));
}

void Galerkin::restrict_row_sums(const PatchOperator &matrix, const Weights &prolongation, double *result) const
{
  const Scratch ones(layout.weight_stride, 0.);
  const Scratch prolonged(layout.vector_length, 0.);
  std::fill_n(ones.data(), power(layout.block_cells + 1, layout.dim), 1.);
  transfer.prolong_add(prolongation, ones, prolonged);

  // Where P keeps constants and A annihilates them, the sums must be zero and not round-off.
  if (!matrix.has_row_sums() && std::all_of(layout.vertex_slots.begin(), layout.vertex_slots.end(),
                                            [&](const int slot) { return std::abs(prolonged[slot] - 1.) < 1e-9; }))
  {
    std::fill_n(result, layout.block_length, 0.);
    return;
  }
  const Scratch applied(layout.vector_length);
  matrix.apply(prolonged, applied);
  transfer.restrict_to_block(prolongation, applied, result);
}

void Galerkin::add_to_parent(const int child, const Array &coarse_blocks, Array &parent_arrays) const
{
  const std::vector<int> &slots = parent_slots[child];
  for (std::size_t block = 0; block * layout.block_length < coarse_blocks.size(); ++block)
  {
    double *target = parent_arrays.data() + block * transfer.coarse.weight_length;
    const double *source = coarse_blocks.data() + block * layout.block_length;
    for (std::size_t i = 0; i < slots.size(); ++i)
      target[slots[i]] += source[i];
  }
}

void add_cell_means(const Transfer &transfer,
                    const int child,
                    const std::vector<Index> &colours,
                    const CompactArray &cell_values,
                    Array &parent_values)
{
  const PatchLayout &layout = transfer.fine;
  for (const Index &cell : index_range(layout.dim, 0, layout.block_cells - 1))
  {
    double sum = 0;
    for (const Index &colour : colours)
      sum += cell_values[layout.weight_slot(layout.k * cell + colour)];
    parent_values[transfer.coarse.weight_slot(transfer.origin(child) + cell)] +=
      sum / static_cast<double>(colours.size());
  }
}
} // namespace adafac::internal
