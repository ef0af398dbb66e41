#include "multigrid/residual_norm.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
using Norm = SolverParameters::Norm;

double geometric_weight(const PatchTree &tree, const PatchTree::Node &node, const Norm norm)
{
  double volume = 1.;
  for (int axis = 0; axis < tree.dim && norm == Norm::paper; ++axis)
    volume *= tree.spacing(node)[axis];
  return std::sqrt(volume);
}

ResidualNorm::ResidualNorm(
  const PatchTree &tree, const Hierarchy &hierarchy, const TracePattern &pattern, Traces &traces, const Norm norm)
  : tree(tree)
  , hierarchy(hierarchy)
  , norm(norm)
  , interiors(tree.n_leaves())
{
  for (const PatchTree::Entity &entity : tree.entities)
  {
    const auto is_leaf = [&](const PatchTree::Copy &copy) { return tree.nodes[copy.node].is_leaf(); };
    const auto last = tree.copies.begin() + entity.last_copy;
    const auto copy = std::find_if(tree.copies.begin() + entity.first_copy, last, is_leaf);
    if (copy == last || tree.nodes[copy->node].is_hanging(copy->part))
      continue;

    const PatchTree::Node &node = tree.nodes[copy->node];
    const TracePattern::Slots &slots = pattern.of(tree, copy->node);
    const int first = slots.part_start[copy->part];
    const int length = slots.part_start[copy->part + 1] - first;
    segments.push_back({traces.values_of(*copy), weights.size(), length,
                        static_cast<double>(std::count_if(copy, last, is_leaf)) / entity.n_leaf_copies});
    for (int i = first; i < first + length; ++i)
    {
      const double inverse_diagonal = (*hierarchy[copy->node].inverse_diagonal)[slots.all[i]];
      weights.push_back(norm == Norm::scaled || inverse_diagonal == 0. ? inverse_diagonal : 1.);
    }
    segments.back().share *= power(geometric_weight(tree, node, norm), 2);
  }
}

void ResidualNorm::measure_interior(const int n, const double *residual)
{
  const PatchTree::Node &node = tree.nodes[n];
  Magnitude &interior = interiors[node.leaf];
  const int length = node.layout->vector_length;
  const Unpacked inverse_diagonal(*hierarchy[n].inverse_diagonal);
  const double *inside = node.layout->interior.data();
  interior = norm == Norm::scaled ? magnitude(length, residual, inverse_diagonal, inside)
                                  : magnitude_where(length, residual, inverse_diagonal, inside);
  interior.squares *= power(geometric_weight(tree, node, norm), 2);
}

void ResidualNorm::measure_interior(const int n, const float *residual, const double unit, const double size)
{
  const PatchTree::Node &node = tree.nodes[n];
  const bool is_scaled = norm == Norm::scaled;
  const Magnitude found = magnitude(node.layout->vector_length, is_scaled ? 1. / size : size, residual,
                                    Unpacked<float>(*hierarchy[n].inverse_diagonal), is_scaled);
  interiors[node.leaf] = {found.squares * power(unit * geometric_weight(tree, node, norm), 2), found.maximum * unit};
}

Magnitude ResidualNorm::local() const
{
  Magnitude total;
  for (const Magnitude &interior : interiors)
  {
    total.squares += interior.squares;
    total.maximum = std::max(total.maximum, interior.maximum);
  }
  for (const Segment &segment : segments)
  {
    double squares = 0;
    double maximum = 0;
    for (int i = 0; i < segment.length; ++i)
    {
      const double value = std::abs(segment.values[i] * weights[segment.first_weight + i]);
      squares += value * value;
      maximum = std::max(maximum, value);
    }
    total.squares += segment.share * squares;
    total.maximum = std::max(total.maximum, maximum);
  }
  return total;
}
} // namespace adafac::internal
