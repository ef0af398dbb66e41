#include "kernels/transfer.h"

#include "kernels/vector_operations.h"

#include <algorithm>

namespace adafac::internal
{
Transfer::Transfer(const PatchLayout &fine, const PatchLayout &coarse)
  : fine(fine)
  , coarse(coarse)
  , offsets(index_range(fine.dim, 1 - fine.k, fine.k - 1))
  , weights_length(static_cast<int>(offsets.size()) * fine.weight_stride)
  , n_children(power(coarse.size / fine.block_cells, fine.dim))
  , prolongation(fine.block_length)
  , restriction(fine.block_length)
{
  const int k = fine.k;
  const std::vector<Index> coarse_points = index_range(fine.dim, 0, fine.block_cells);

  Array weights(weights_length);
  restriction.add_sum(0);
  for (const Index &offset : offsets)
  {
    restriction.add_term(weight_slot(offset, {}), fine.vertex_slot(offset));
    double weight = 1.;
    for (const int distance : offset)
      weight *= static_cast<double>(k - std::abs(distance)) / k;
    for (const Index &point : coarse_points)
      if (within(k * point + offset, 0, fine.size))
        weights[weight_slot(offset, point)] = weight;
  }
  linear = std::make_shared<const Array>(std::move(weights));

  for (const Index &colour : fine.colours)
  {
    prolongation.add_sum(fine.vertex_slot(colour));
    for (const Index &corner : fine.corners)
      if (within(colour - k * corner, 1 - k, k - 1))
        prolongation.add_term(weight_slot(colour - k * corner, corner), fine.block_slot(corner));
  }

  parent_slots.resize(n_children);
  for (int child = 0; child < n_children; ++child)
    for (const Index &point : coarse_points)
      parent_slots[child].push_back(coarse.vertex_slot(origin(child) + point));
}

int Transfer::weight_slot(const Index &offset, const Index &coarse_point) const
{
  return lexicographic(fine.dim, offset, 1 - fine.k, fine.k - 1) * fine.weight_stride + fine.block_slot(coarse_point);
}

int Transfer::feeding_slot(const Index &vertex, const Index &corner) const
{
  Index point{};
  for (int axis = 0; axis < fine.dim; ++axis)
    point[axis] = (vertex[axis] + corner[axis] * (fine.k - 1)) / fine.k;
  return weight_slot(vertex - fine.k * point, point);
}

void Transfer::read_block(const int child, const double *parent_values, double *block) const
{
  const std::vector<int> &slots = parent_slots[child];
  for (std::size_t i = 0; i < slots.size(); ++i)
    block[i] = parent_values[slots[i]];
  std::fill(block + slots.size(), block + fine.weight_stride, 0.);
}

void Transfer::write_block(const int child, const double *block, double *parent_values) const
{
  const std::vector<int> &slots = parent_slots[child];
  for (std::size_t i = 0; i < slots.size(); ++i)
    parent_values[slots[i]] = block[i];
}

void Transfer::prolong_add(const Array &weights, const double *block, double *values) const
{
  prolongation.add(weights.data(), block, values);
}

void Transfer::restrict_add(
  const Array &weights, const int child, const double factor, const double *values, double *parent_values) const
{
  const Scratch block(fine.block_length);
  restrict_to_block(weights, values, block);
  const std::vector<int> &slots = parent_slots[child];
  for (std::size_t i = 0; i < slots.size(); ++i)
    parent_values[slots[i]] += factor * block[i];
}

void Transfer::scale_rows(const double *values, Array &weights) const
{
  for (const Index &offset : offsets)
    multiply(fine.block_length, 1., values + fine.vertex_slot(offset), weights.data() + weight_slot(offset, {}));
}
} // namespace adafac::internal
