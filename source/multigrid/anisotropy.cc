#include "multigrid/anisotropy.h"

#include "base/key_numbers.h"
#include "tree/chords.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

namespace adafac::internal
{
namespace
{
/// Over the vertices of a patch.
struct RatioSums
{
  double n_vertices = 0;
  double ratio = 0;

  /// Of the ratio along each axis, where that is among the strongest.
  std::array<double, 3> along{};

  /// The vertices at which each axis leads.
  std::array<double, 3> n_leading{};

  double least_strength = std::numeric_limits<double>::infinity();
  double largest_strength = 0;
};

RatioSums sum_ratios(const PatchOperator &matrix)
{
  // An axis that is weaker than this share of the strongest needs no lines of its own.
  constexpr double among_strongest = 1. / 3;

  // Bounds a vertex's weight, also where a skewed cell gives a strength of the wrong sign.
  constexpr double largest_ratio = 1e6;

  const PatchLayout &layout = matrix.layout;
  const Scratch strengths(std::size_t{1} * layout.dim * layout.vector_length);
  for (int axis = 0; axis < layout.dim; ++axis)
    matrix.write_strength(axis, strengths + axis * layout.vector_length);

  // The vertices of the last colour touch every cell between them.
  RatioSums sums{};
  const int first = layout.size > 1 ? layout.vector_length - layout.block_length : 0;
  for (int slot = first; slot < first + layout.n_coarse_slots(); ++slot)
  {
    std::array<double, 3> along{};
    for (int axis = 0; axis < 3; ++axis)
      along[axis] = std::abs(strengths[std::min(axis, layout.dim - 1) * layout.vector_length + slot]);
    const double strongest = std::max({along[0], along[1], along[2]});
    if (strongest == 0.)
      continue;

    // Between two walls of inactive cells, an edge operator has no coupling at all, and so no weak one.
    std::replace(along.begin(), along.end(), 0., strongest);
    const double scale = 1. / std::max(std::min({along[0], along[1], along[2]}), strongest / largest_ratio);
    sums.n_vertices += 1.;
    sums.ratio += strongest * scale;
    sums.least_strength = std::min(sums.least_strength, strongest);
    sums.largest_strength = std::max(sums.largest_strength, strongest);
    for (int axis = 0; axis < 3; ++axis)
    {
      sums.along[axis] += along[axis] >= among_strongest * strongest ? along[axis] * scale : 0.;
      sums.n_leading[axis] += along[axis] == strongest || !matrix.is_of_edges() ? 1. : 0.;
    }
  }
  return sums;
}
} // namespace

Anisotropy::Anisotropy(const PatchTree &tree, const LeafOperators &operators)
{
  KeyNumbers<std::array<std::uintptr_t, 1>> numbers(operators.size());
  std::vector<const PatchOperator *> distinct;
  std::vector<int> number_of_leaf;
  for (const auto &matrix : operators)
    if (number_of_leaf.emplace_back(numbers.number_of({{reinterpret_cast<std::uintptr_t>(matrix.get())}})) ==
        static_cast<int>(distinct.size()))
      distinct.push_back(matrix.get());
  std::vector<RatioSums> of_distinct(distinct.size());
  parallel_for(0, static_cast<int>(distinct.size()), [&](const int i) { of_distinct[i] = sum_ratios(*distinct[i]); });

  RatioSums all;
  for (const int number : number_of_leaf)
  {
    const RatioSums &own = of_distinct[number];
    all.n_vertices += own.n_vertices;
    all.ratio += own.ratio;
    all.least_strength = std::min(all.least_strength, own.least_strength);
    all.largest_strength = std::max(all.largest_strength, own.largest_strength);
  }
  least_strength = -global_maximum(-all.least_strength, tree.communicator);
  largest_strength = global_maximum(all.largest_strength, tree.communicator);
  const double n_vertices = global_sum(all.n_vertices, tree.communicator);
  if (n_vertices == 0.)
    return;

  // From about this ratio, lines save more iterations than they cost.
  constexpr double worth_lines = 6;
  mean_ratio = global_sum(all.ratio, tree.communicator) / n_vertices;

  if (mean_ratio <= worth_lines || tree.is_of_single_cells())
    return;
  const Chords chords(*tree.topology);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for (int axis = 0; axis < tree.dim; ++axis)
    {
      const int own_axis = chords.axis_orders[tree.leaf(leaf).place.root][axis];
      all.along[axis] += of_distinct[number_of_leaf[leaf]].along[own_axis];
      all.n_leading[axis] += of_distinct[number_of_leaf[leaf]].n_leading[own_axis];
    }

  // On a rough field, single edges make any axis the strongest here and there. Lines along it would gain little.
  constexpr double rarely = 0.1;
  for (int axis = 0; axis < tree.dim; ++axis)
    if (global_sum(all.along[axis], tree.communicator) / n_vertices > worth_lines / tree.dim &&
        global_sum(all.n_leading[axis], tree.communicator) / n_vertices > rarely)
      strong_axes.push_back(axis);
}
} // namespace adafac::internal
