#include "kernels/transfer.h"

#include "kernels/vector_operations.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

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

  Weights weights{Array(weights_length), {}};
  restriction.add_sum(0);
  for (const Index &offset : offsets)
  {
    restriction.add_term(weight_slot(offset, {}), fine.vertex_slot(offset), offset_number(offset));
    double weight = 1.;
    for (const int distance : offset)
      weight *= static_cast<double>(k - std::abs(distance)) / k;
    for (const Index &point : coarse_points)
      if (within(k * point + offset, 0, fine.size))
        weights.values[weight_slot(offset, point)] = weight;
    weights.constants.push_back(weight);
  }
  weights.singles = BasicArray<float>(weights_length);
  convert(weights_length, 1., weights.values.data(), weights.singles.data());
  linear = std::make_shared<const Weights>(std::move(weights));

  for (const Index &colour : fine.colours)
  {
    prolongation.add_sum(fine.vertex_slot(colour));
    for (const Index &corner : fine.corners)
      if (within(colour - k * corner, 1 - k, k - 1))
        prolongation.add_term(weight_slot(colour - k * corner, corner), fine.block_slot(corner),
                              offset_number(colour - k * corner));
  }

  parent_rows.resize(n_children);
  for (int child = 0; child < n_children; ++child)
    for (const Index &point : coarse_points)
      if (point[0] == 0)
        for (int i = 0; i < k; ++i)
          parent_rows[child].push_back(coarse.vertex_slot(origin(child) + point + Index{{i, 0, 0}}));
}

template <typename Action>
void Transfer::for_each_coarse_point(const int child, const Action &action) const
{
  // Along x, a row of the block takes its points in turn from k rows of the parent. A constant k lets that vectorise.
  const auto run = [&](const auto k) {
    const std::ptrdiff_t row_length = fine.block_cells + 1;
    const std::ptrdiff_t n_turns = row_length / k;
    std::ptrdiff_t first = 0;
    for (auto rows = parent_rows[child].begin(); rows != parent_rows[child].end(); rows += k, first += row_length)
    {
      std::array<std::ptrdiff_t, k> starts{};
      std::copy_n(rows, k, starts.begin());
#pragma GCC ivdep
      for (std::ptrdiff_t turn = 0; turn < n_turns; ++turn)
        for (int i = 0; i < k; ++i)
          action(first + turn * k + i, starts[i] + turn);
      for (int i = 0; n_turns * k + i < row_length; ++i)
        action(first + n_turns * k + i, rows[i] + n_turns);
    }
  };
  if (fine.k == 2)
    run(std::integral_constant<int, 2>());
  else
    run(std::integral_constant<int, 3>());
}

int Transfer::weight_slot(const Index &offset, const Index &coarse_point) const
{
  return offset_number(offset) * fine.weight_stride + fine.block_slot(coarse_point);
}

int Transfer::feeding_slot(const Index &vertex, const Index &corner) const
{
  Index point{};
  for (int axis = 0; axis < fine.dim; ++axis)
    point[axis] = (vertex[axis] + corner[axis] * (fine.k - 1)) / fine.k;
  return weight_slot(vertex - fine.k * point, point);
}

template <typename Number>
void Transfer::read_block(const int child, Values<const Number> parent_values, Values<Number> block) const
{
  for_each_coarse_point(
    child, [=](const std::ptrdiff_t point, const std::ptrdiff_t slot) { block[point] = parent_values[slot]; });
  std::fill(block + power(fine.block_cells + 1, fine.dim), block + fine.weight_stride, 0);
}

template <typename Number>
void Transfer::prolong_add(const Weights &weights, Values<const Number> block, Values<Number> values) const
{
  const bool aggregates = &weights == aggregation.get();
  if (aggregates)
    for (int first = 0; first < fine.vector_length; first += fine.block_length)
      add_weighted<Number>(fine.block_length, 1., nullptr, block, values + first);
  else
    prolongation.add(weights.factors<Number>(0), block, values);

  // Constants do not know where the patch ends.
  if (aggregates || !weights.constants.empty())
    for (const int slot : fine.padding_slots)
      values[slot] = 0;
}

template <typename Number>
void Transfer::restrict_to_block(const Weights &weights, Values<const Number> values, Values<Number> block) const
{
  if (&weights == aggregation.get())
  {
    std::copy_n(values, fine.block_length, block);
    for (int first = fine.block_length; first < fine.vector_length; first += fine.block_length)
      add_weighted<Number>(fine.block_length, 1., nullptr, values + first, block);
    return;
  }

  // Beyond the patch an offset finds the zeros of the padding, except in the first rows, where it finds another colour.
  restriction.assign(weights.factors<Number>(fine.weight_stride - fine.block_length), values, block);
}

template <typename Number>
void Transfer::restrict_add(const Weights &weights,
                            const int child,
                            const double factor,
                            Values<const Number> values,
                            Values<Number> parent) const
{
  const BasicScratch<Number> block(fine.block_length);
  restrict_to_block<Number>(weights, values, block);
  const Number *sums = block;
  const auto scale = static_cast<Number>(factor);
  for_each_coarse_point(child, [=](const auto point, const auto slot) { parent[slot] += scale * sums[point]; });
}

void Transfer::write_block(const int child, const double *block, double *parent_values) const
{
  for_each_coarse_point(
    child, [=](const std::ptrdiff_t point, const std::ptrdiff_t slot) { parent_values[slot] = block[point]; });
}

void Transfer::find_constants(Weights &weights) const
{
  std::vector<double> constants;
  for (const Index &offset : offsets)
  {
    const int first = weight_slot(offset, {});
    std::optional<double> constant;
    for (int slot = first; slot < first + fine.block_length; ++slot)
      if (linear->values[slot] != 0.)
      {
        constant = constant.value_or(weights.values[slot]);
        if (std::abs(weights.values[slot] - *constant) > 1e-14)
          return;
      }
    constants.push_back(*constant);
  }
  weights.constants = constants;
}

void Transfer::scale_rows(const double *values, Array &weights) const
{
  for (const Index &offset : offsets)
    multiply(fine.block_length, 1., values + fine.vertex_slot(offset), weights.data() + weight_slot(offset, {}));
}

template void Transfer::read_block<double>(int, const double *, double *) const;
template void Transfer::read_block<float>(int, const float *, float *) const;
template void Transfer::prolong_add<double>(const Weights &, const double *, double *) const;
template void Transfer::prolong_add<float>(const Weights &, const float *, float *) const;
template void Transfer::restrict_to_block<double>(const Weights &, const double *, double *) const;
template void Transfer::restrict_add<double>(const Weights &, int, double, const double *, double *) const;
template void Transfer::restrict_add<float>(const Weights &, int, double, const float *, float *) const;
} // namespace adafac::internal
