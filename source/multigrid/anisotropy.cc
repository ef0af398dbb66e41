#include "multigrid/anisotropy.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/// Sums over vertices: of one, of the ratio, and of the ratio along each axis where that is among the strongest.
using RatioSums = std::array<double, 5>;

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
  for (int slot = first; slot < first + layout.block_length; ++slot)
  {
    std::array<double, 3> along{};
    for (int axis = 0; axis < 3; ++axis)
      along[axis] = std::abs(strengths[std::min(axis, layout.dim - 1) * layout.vector_length + slot]);
    const double strongest = std::max({along[0], along[1], along[2]});
    if (strongest == 0.)
      continue;
    const double scale = 1. / std::max(std::min({along[0], along[1], along[2]}), strongest / largest_ratio);
    sums[0] += 1.;
    sums[1] += strongest * scale;
    for (int axis = 0; axis < 3; ++axis)
      sums[2 + axis] += along[axis] >= among_strongest * strongest ? along[axis] * scale : 0.;
  }
  return sums;
}
} // namespace

Anisotropy::Anisotropy(const PatchTree &tree, const LeafOperators &operators)
{
  std::map<const PatchOperator *, int> uses;
  std::vector<const PatchOperator *> distinct;
  for (const auto &matrix : operators)
    if (uses[matrix.get()]++ == 0)
      distinct.push_back(matrix.get());
  std::vector<RatioSums> of_distinct(distinct.size());
  parallel_for(0, static_cast<int>(distinct.size()), [&](const int i) { of_distinct[i] = sum_ratios(*distinct[i]); });

  std::vector<double> sums(RatioSums().size());
  for (std::size_t i = 0; i < distinct.size(); ++i)
    for (std::size_t j = 0; j < sums.size(); ++j)
      sums[j] += uses[distinct[i]] * of_distinct[i][j];
  global_sum(sums, tree.communicator);
  const double n_vertices = sums[0];
  if (n_vertices == 0.)
    return;

  // From about this ratio, lines save more iterations than they cost.
  constexpr double worth_lines = 6;
  mean_ratio = sums[1] / n_vertices;
  for (int axis = 0; axis < tree.dim && mean_ratio > worth_lines; ++axis)
    if (sums[2 + axis] / n_vertices > worth_lines / tree.dim)
      strong_axes.push_back(axis);
}
} // namespace adafac::internal
