#include "multigrid/anisotropy.h"
#include "multigrid/line_solver.h"

#include <numeric>

namespace adafac::internal
{
namespace
{
/**
 * Damped line Jacobi. Where the roots agree on their axes, a cycle may take the axes one after another. Otherwise their
 * steps are added.
 *
 * The damping comes from a bound. A is a sum of positive matrices of cells, on coarse levels too, and 2^(dim-1) lines
 * along an axis touch a cell. So A is at most 2^(dim-1) times its part along those lines.
 */
class LineSmoother : public Smoother
{
public:
  LineSmoother(const SmootherInput &input, std::vector<int> axes)
    : ones(largest_vector(input.tree), 1.)
  {
    const Chords chords(*input.tree.topology);
    if (axes.empty() || !chords.axes_agree)
    {
      axes.resize(input.tree.dim);
      std::iota(axes.begin(), axes.end(), 0);
    }
    damping = input.tree.dim == 2 ? 1.6 / 2 : 1.9 / 4;
    if (input.allows_stages && chords.axes_agree)
      for (auto axis = axes.rbegin(); axis != axes.rend(); ++axis)
        stages.push_back(std::make_unique<LineSolver>(input, chords, std::vector<int>{*axis}));
    else
    {
      damping /= static_cast<double>(axes.size());
      stages.push_back(std::make_unique<LineSolver>(input, chords, axes));
    }
  }

  Scaling scaling(int /*node*/) const override { return {damping, ones.data()}; }
  bool is_pointwise() const override { return false; }
  int n_stages() const override { return static_cast<int>(stages.size()); }

  void prepare(const int stage, const int first_level, const int last_level, const ScaledResidual &residual) override
  {
    stages[stage]->prepare(first_level, last_level, residual);
  }

  void solve(const int stage, const int node, double *values) const override { stages[stage]->solve(node, values); }

private:
  static std::size_t largest_vector(const PatchTree &tree)
  {
    return tree.nodes.empty() ? 0 : tree.nodes.back().layout->vector_length;
  }

  const std::vector<double> ones;
  double damping = 0;
  std::vector<std::unique_ptr<LineSolver>> stages;
};

std::vector<int> strong_axes(const SmootherInput &input)
{
  LeafOperators operators;
  for (const int n : input.tree.leaf_nodes)
    operators.push_back(input.hierarchy[n].matrix);
  return Anisotropy(input.tree, operators).strong_axes;
}

const bool lines_registered =
  register_smoother(
    "lines", [](const SmootherInput &input) { return std::make_unique<LineSmoother>(input, std::vector<int>()); }) &&
  register_smoother("strong-lines", [](const SmootherInput &input) {
    return std::make_unique<LineSmoother>(input, strong_axes(input));
  });
} // namespace
} // namespace adafac::internal
