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
template <typename Number>
class LineSmoother : public BasicSmoother<Number>
{
public:
  /// No axes stand for all.
  explicit LineSmoother(const SmootherInput &input, std::vector<int> axes = {})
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
        stages.push_back(std::make_unique<LineSolver<Number>>(input, chords, std::vector<int>{*axis}));
    else
    {
      damping /= static_cast<Number>(axes.size());
      stages.push_back(std::make_unique<LineSolver<Number>>(input, chords, axes));
    }
  }

  BasicScaling<Number> scaling(int /*node*/) const override { return {damping, ones.data()}; }
  bool is_pointwise() const override { return false; }
  int n_stages() const override { return static_cast<int>(stages.size()); }

  void prepare(const int stage,
               const int first_level,
               const int last_level,
               const typename BasicSmoother<Number>::ScaledResidual &residual) override
  {
    stages[stage]->prepare(first_level, last_level, residual);
  }

  void solve(const int stage, const int node, Number *values) const override { stages[stage]->solve(node, values); }

  void add_to(Lookahead &ahead, const int stage, const int node) const override { stages[stage]->add_to(ahead, node); }

private:
  static std::size_t largest_vector(const PatchTree &tree)
  {
    return tree.nodes.empty() ? 0 : tree.nodes.back().layout->vector_length;
  }

  const std::vector<Number> ones;
  Number damping = 0;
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
