#include "kernels/boxmg.h"

#include "kernels/simd.h"
#include "kernels/vector_operations.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace adafac::internal
{
namespace
{
using simd::load;
using simd::Pack;

Index project(const Index &index, const unsigned int axes)
{
  return {{(axes & 1U) != 0 ? index[0] : 0, (axes & 2U) != 0 ? index[1] : 0, (axes & 4U) != 0 ? index[2] : 0}};
}

Index colour_of(const Index &vertex, const int k)
{
  return {{vertex[0] % k, vertex[1] % k, vertex[2] % k}};
}

std::vector<Index> select_along(const std::vector<Index> &indices, const unsigned int axes)
{
  std::vector<Index> selected;
  std::copy_if(indices.begin(), indices.end(), std::back_inserter(selected),
               [axes](const Index &index) { return project(index, axes) == index; });
  return selected;
}
} // namespace

BoxMG::BoxMG(const Transfer &transfer)
  : transfer(transfer)
  , layout(transfer.fine)
{
  for (const Index &colour : layout.colours)
  {
    std::array<int, 27> &blocks = collapsed_blocks.emplace_back();
    blocks.fill(-1);
    for (const Index &direction : select_along(layout.directions, nonzero_axes(colour)))
    {
      blocks[layout.direction_number(direction)] = length;
      length += layout.block_length;
    }
  }
  // In this order every set of axes follows its subsets.
  for (unsigned int axes = 1; axes < layout.corners.size(); ++axes)
    systems.push_back(make_system(axes));
}

int BoxMG::collapsed_slot(const Index &vertex, const Index &direction) const
{
  const int slot = layout.vertex_slot(vertex);
  const int block = collapsed_blocks[slot / layout.block_length][layout.direction_number(direction)];
  return block < 0 ? -1 : block + slot % layout.block_length;
}

BoxMG::System BoxMG::make_system(const unsigned int axes) const
{
  const int k = layout.k;
  const std::vector<Index> corners = select_along(layout.corners, axes);
  std::vector<Index> unknowns;
  std::copy_if(layout.colours.begin(), layout.colours.end(), std::back_inserter(unknowns),
               [axes](const Index &colour) { return nonzero_axes(colour) == axes; });

  System system;
  system.n_unknowns = static_cast<int>(unknowns.size());
  system.n_corners = static_cast<int>(corners.size());
  for (int row = 0; row < system.n_unknowns; ++row)
  {
    system.row_sums.push_back(collapsed_slot(unknowns[row], {}));
    for (const Index &corner : corners)
      system.results.push_back(transfer.feeding_slot(unknowns[row], corner));
    for (const Index &direction : select_along(layout.directions, axes))
    {
      if (direction == Index{})
        continue;
      const int slot = collapsed_slot(unknowns[row], direction);
      const Index neighbour = unknowns[row] + direction;
      system.off_diagonal.push_back({row, 0, slot, 0});
      const auto unknown = std::find(unknowns.begin(), unknowns.end(), neighbour);
      if (unknown != unknowns.end())
        system.matrix.push_back({row, static_cast<int>(unknown - unknowns.begin()), slot, 0});
      else
        for (int c = 0; c < system.n_corners; ++c)
          if (within(neighbour - k * corners[c], 1 - k, k - 1))
            system.right_hand_side.push_back(
              {row, c, slot, transfer.weight_slot(neighbour - k * corners[c], corners[c])});
    }
  }

  system.results_by_part.resize(layout.directions.size());
  for (const Index &vertex : layout.vertices)
    if (nonzero_axes(colour_of(vertex, k)) == axes)
      if (const unsigned int part = layout.part_of(vertex); part != layout.directions.size() / 2)
        for (const Index &corner : corners)
          system.results_by_part[part].push_back(transfer.feeding_slot(vertex, corner));
  return system;
}

void BoxMG::collapse(const PatchOperator &matrix, double *collapsed) const
{
  std::fill_n(collapsed, length, 0.);
  matrix.for_each_block([&](const int colour, const int d, const double sign, const double *values) {
    // Couplings across the collapsed axes end up in the diagonal, which follows from the row sum.
    const Index along = project(layout.directions[d], nonzero_axes(layout.colours[colour]));
    if (colour > 0 && (along != Index{} || along == layout.directions[d]))
      add_scaled(layout.block_length, sign, values,
                 collapsed + collapsed_blocks[colour][layout.direction_number(along)]);
  });
}

void BoxMG::temper(double *collapsed) const
{
  for (unsigned int colour = 1; colour < layout.colours.size(); ++colour)
    for (unsigned int d = 0; d < layout.directions.size(); ++d)
      if (const int block = collapsed_blocks[colour][d];
          block >= 0 && nonzero_axes(layout.colours[colour]) + 1 < layout.corners.size())
        for (int i = block; i < block + layout.block_length; i += simd::width)
          simd::store(d == layout.directions.size() / 2 ? Pack(0.) : -abs(load(collapsed + i)), collapsed + i);
}

template <int n>
void BoxMG::solve_system(const System &system, const double *collapsed, double *weights) const
{
  const double *linear = transfer.linear->values.data();
  for (int i = 0; i < layout.block_length; i += simd::width)
  {
    // The matrix, followed by a right-hand side for each corner.
    std::array<std::array<Pack, n + 8>, n> rows{};
    const int n_columns = n + system.n_corners;
    for (const System::Coupling &entry : system.matrix)
      rows[entry.row][entry.column] = load(collapsed + entry.collapsed + i);
    for (const System::Coupling &entry : system.right_hand_side)
      rows[entry.row][n + entry.column] -=
        load(collapsed + entry.collapsed + i) * load(weights + entry.known_weight + i);

    std::array<Pack, n> diagonal;
    for (int row = 0; row < n; ++row)
      diagonal[row] = load(collapsed + system.row_sums[row] + i);
    for (const System::Coupling &entry : system.off_diagonal)
      diagonal[entry.row] -= load(collapsed + entry.collapsed + i);
    for (int row = 0; row < n; ++row)
      rows[row][row] = diagonal[row];

    Pack::mask_type solvable(true);
    for (int pivot = 0; pivot < n; ++pivot)
    {
      solvable = solvable && diagonal[pivot] > 0. && abs(rows[pivot][pivot]) > 1e-14 * diagonal[pivot];
      where(!solvable, rows[pivot][pivot]) = 1.;
      const Pack inverse = 1. / rows[pivot][pivot];
      for (int column = pivot + 1; column < n_columns; ++column)
      {
        rows[pivot][column] *= inverse;
        for (int row = 0; row < n; ++row)
          if (row != pivot)
            rows[row][column] -= rows[row][pivot] * rows[pivot][column];
      }
    }

    // On stretched cells the weak couplings are what is left of cancelling strong ones, so each level multiplies the
    // round-off in the weights by the anisotropy. Weights that are d-linear but for round-off become exactly that.
    constexpr double round_off = 1e-8;
    for (int row = 0; row < n; ++row)
    {
      const int *results = system.results.data() + row * system.n_corners;
      Pack::mask_type deviates(false);
      for (int c = 0; c < system.n_corners; ++c)
        deviates = deviates || abs(rows[row][n + c] - load(linear + results[c] + i)) > round_off;
      for (int c = 0; c < system.n_corners; ++c)
      {
        where(!(solvable && deviates), rows[row][n + c]) = load(linear + results[c] + i);
        simd::store(rows[row][n + c], weights + results[c] + i);
      }
    }
  }
}

std::shared_ptr<const Weights>
BoxMG::solve(const double *collapsed, const std::uint32_t hanging, const FixedWeights &fixed) const
{
  const Array &linear = transfer.linear->values;
  Array weights = Array::per_patch(linear.size());
  std::copy_n(linear.data(), linear.size(), weights.data());
  for (const System &system : systems)
  {
    if (system.n_unknowns == 1)
      solve_system<1>(system, collapsed, weights.data());
    else if (system.n_unknowns == 2)
      solve_system<2>(system, collapsed, weights.data());
    else if (system.n_unknowns == 4)
      solve_system<4>(system, collapsed, weights.data());
    else
      solve_system<8>(system, collapsed, weights.data());

    for (unsigned int part = 0; part < layout.directions.size(); ++part)
      if ((hanging >> part & 1U) != 0)
        for (const int slot : system.results_by_part[part])
          weights[slot] = linear[slot];
    for (const auto &[slot, value] : fixed)
      weights[slot] = value;
  }

  const bool is_linear = std::equal(weights.data(), weights.data() + weights.size(), linear.data());
  return is_linear ? transfer.linear : std::make_shared<const Weights>(Weights{std::move(weights), {}});
}
} // namespace adafac::internal
