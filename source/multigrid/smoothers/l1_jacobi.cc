#include "kernels/vector_operations.h"
#include "multigrid/smoother.h"

namespace adafac::internal
{
namespace
{
/// Divides by the sum of the absolute values in each row. That diagonal bounds A from above, so any factor below 2
/// converges, whatever the symmetric positive operator.
class L1Jacobi : public Smoother
{
public:
  explicit L1Jacobi(const SmootherInput &input)
    : inverse_sums(input.tree.nodes.size())
  {
    for (int level = input.parameters.coarsest_level; level < input.tree.n_levels(); ++level)
      make_level(input, level);
  }

  Scaling scaling(const int node) const override { return {factor, inverse_sums[node]->data()}; }

private:
  /// For Poisson's equation this is Jacobi with w = 0.8.
  static constexpr double factor = 1.6;

  void make_level(const SmootherInput &input, const int level)
  {
    const PatchTree &tree = input.tree;
    const Hierarchy &hierarchy = input.hierarchy;
    const Groups by_matrix = split(whole_level(tree, level), [&](const int n) { return hierarchy[n].matrix.get(); });
    Traces traces(tree, input.pattern, level, level);
    for_each_group(by_matrix, [&](const std::vector<int> &group) {
      const auto partial = std::make_shared<Array>(Array::per_patch(tree.nodes[group[0]].layout->vector_length));
      hierarchy[group[0]].matrix->write_absolute_sums(partial->data());
      for (const int n : group)
      {
        traces.store(n, partial->data());
        inverse_sums[n] = partial;
      }
    });
    traces.sum();

    for_each_group(split(by_matrix, [&](const int n) { return boundary_key(tree, traces, n); }),
                   [&](const std::vector<int> &group) {
                     const auto sums = std::make_shared<Array>(*inverse_sums[group[0]]);
                     traces.load(group[0], sums->data());
                     tree.nodes[group[0]].keep_free(sums->data());
                     invert_positive(static_cast<int>(sums->size()), sums->data());
                     for (const int n : group)
                       inverse_sums[n] = sums;
                   });
  }

  std::vector<std::shared_ptr<const Array>> inverse_sums;
};

const bool l1_jacobi_registered = register_smoother<L1Jacobi>("l1-jacobi");
} // namespace
} // namespace adafac::internal
