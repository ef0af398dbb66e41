#include "multigrid/smoother.h"

#include <memory>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Divides by the sum of the absolute values in each row. That diagonal bounds A from above, so any factor below 2
/// converges, whatever the symmetric positive operator.
template <typename Number>
class L1Jacobi : public BasicSmoother<Number>
{
public:
  explicit L1Jacobi(const SmootherInput &input)
    : inverse_sums(input.tree.nodes.size())
  {
    for (int level = input.parameters.coarsest_level; level < input.tree.n_levels(); ++level)
      make_level(input, level);
  }

  BasicScaling<Number> scaling(const int node) const override { return {factor, inverse_sums[node]->data()}; }

  void add_to(Lookahead &ahead, int /*stage*/, const int node) const override
  {
    ahead.add(inverse_sums[node]->data(), inverse_sums[node]->size());
  }

private:
  /// For Poisson's equation this is Jacobi with w = 0.9.
  static constexpr Number factor = 1.8;

  void make_level(const SmootherInput &input, const int level)
  {
    const PatchTree &tree = input.tree;
    const Hierarchy &hierarchy = input.hierarchy;
    const Groups by_matrix = split(whole_level(tree, level), [&](const int n) { return hierarchy[n].matrix.get(); });
    Traces traces(tree, input.pattern, level, level);
    for_each_group(by_matrix, [&](const std::vector<int> &group) {
      const Scratch partial(tree.nodes[group[0]].layout->vector_length);
      hierarchy[group[0]].matrix->write_absolute_sums(partial);
      for (const int n : group)
        traces.store(n, partial);
    });
    traces.sum();

    for_each_group(split(by_matrix, [&](const int n) { return boundary_key(tree, traces, n); }),
                   [&](const std::vector<int> &group) {
                     const int length = tree.nodes[group[0]].layout->vector_length;
                     const Scratch sums(length);
                     hierarchy[group[0]].matrix->write_absolute_sums(sums);
                     traces.load(group[0], sums);
                     tree.nodes[group[0]].keep_free(sums);
                     invert_positive(length, sums);
                     const auto inverse =
                       std::make_shared<const BasicArray<Number>>(BasicArray<Number>::per_patch(length, sums.data()));
                     for (const int n : group)
                       inverse_sums[n] = inverse;
                   });
  }

  std::vector<std::shared_ptr<const BasicArray<Number>>> inverse_sums;
};

const bool l1_jacobi_registered = register_smoother<L1Jacobi>("l1-jacobi");
} // namespace
} // namespace adafac::internal
