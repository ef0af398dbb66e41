#include "multigrid/anisotropy.h"
#include "multigrid/line_solver.h"

#include <algorithm>
#include <memory>
#include <numeric>
#include <vector>

namespace adafac::internal
{
namespace
{
/**
 * Damped line Jacobi. Where the roots agree on their axes, a cycle may take the axes one after another. Otherwise their
 * steps are added.
 *
 * The damping comes from a bound. A is a sum of positive matrices of cells, on coarse levels too, and 2^(dim-1) lines
 * along an axis touch a cell. So A is at most 2^(dim-1) times its part along those lines. For the closed form of
 * axis-aligned cells in 3D, the factor is 3, and for edges it is 2.
 */
template <typename Number>
class LineSmoother : public BasicSmoother<Number>
{
public:
  /// No axes stand for all.
  explicit LineSmoother(const SmootherInput &input, std::vector<int> axes = {})
    : tree(input.tree)
  {
    const Chords chords(*input.tree.topology);
    if (axes.empty() || !chords.axes_agree)
    {
      axes.resize(input.tree.dim);
      std::iota(axes.begin(), axes.end(), 0);
    }
    if (input.allows_stages && chords.axes_agree)
      for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis)
        stages.push_back(std::make_unique<LineSolver<Number>>(input, chords, std::vector<int>{*axis}));
    else
      stages.push_back(std::make_unique<LineSolver<Number>>(input, chords, axes));

    std::vector<double> bounds(tree.n_levels(), 2.);
    for (int n = tree.level_start[input.parameters.coarsest_level]; n < tree.level_start.back(); ++n)
    {
      double &bound = bounds[tree.nodes[n].place.level];
      bound = std::max<double>(bound, input.hierarchy[n].matrix->line_bound());
    }
    global_reduce(bounds, 0, tree.communicator);

    // Anything below 2 over the bound converges. A bound of 2 is nearly reached, so stay further from it.
    const auto axes_per_stage = static_cast<double>(axes.size()) / static_cast<double>(stages.size());
    for (const double bound : bounds)
      dampings.push_back(static_cast<Number>((bound > 2.      ? 1.9
                                              : tree.dim == 2 ? 1.6
                                                              : 1.8) /
                                             (bound * axes_per_stage)));
  }

  BasicScaling<Number> scaling(const int node) const override
  {
    return {dampings[tree.nodes[node].place.level], nullptr};
  }

  static constexpr bool solves_lines = true;
  bool is_pointwise() const override { return false; }
  int n_stages() const override { return static_cast<int>(stages.size()); }

  void prepare(const int stage,
               const int first_level,
               const int last_level,
               const typename BasicSmoother<Number>::ScaledResidual &residual) override
  {
    stages[stage]->prepare(first_level, last_level, residual);
  }

  void solve(const int stage, const int node, Number *values, Number *sum) const override
  {
    stages[stage]->solve(node, values, sum);
  }

  void add_to(Lookahead &ahead, const int stage, const int node) const override { stages[stage]->add_to(ahead, node); }

private:
  const PatchTree &tree;

  /// By level.
  std::vector<Number> dampings;
  std::vector<std::unique_ptr<LineSolver<Number>>> stages;
};

std::vector<int> strong_axes(const SmootherInput &input)
{
  LeafOperators operators;
  for (const int n : input.tree.leaf_nodes)
    operators.push_back(input.hierarchy[n].matrix);
  return Anisotropy(input.tree, operators).strong_axes;
}

template <typename Number>
struct StrongLines : LineSmoother<Number>
{
  explicit StrongLines(const SmootherInput &input)
    : LineSmoother<Number>(input, strong_axes(input))
  {}
};

const bool lines_registered =
  register_smoother<LineSmoother>("lines") && register_smoother<StrongLines>("strong-lines");
} // namespace
} // namespace adafac::internal
