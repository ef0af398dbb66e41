#include "discretization/active_patches.h"

#include "discretization/patch_coefficients.h"

#include <algorithm>
#include <vector>

namespace adafac::internal
{
template <int dim>
void request_input(const Problem<dim> &problem, const Forest<dim> &forest)
{
  const PatchTree &tree = forest.tree();
  if (const DescribedInput *input = problem.described_input(); input != nullptr && !input->is_whole())
  {
    std::vector<DescribedInput::Corners> boxes(tree.n_leaves());
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
      boxes[leaf] = forest.geometry(leaf).bounding_box();
    collectively(tree.communicator, [&] { input->keep(boxes); });
  }
}

template <int dim>
void balance_active_patches(const Problem<dim> &problem, Forest<dim> &forest)
{
  const PatchTree &tree = forest.tree();
  if (n_ranks(tree.communicator) == 1 || problem.coefficient->depends_on_solution())
    return;
  request_input(problem, forest);

  const PatchLayout &layout = forest.layout;
  const int stride = std::max(1, layout.size / 4);
  CellMask samples(layout.cells.size());
  for (const Index &index : index_range(dim, 0, (layout.size - 1) / stride))
    samples[layout.cell_number(stride * index)] = 1;
  std::vector<bool> is_empty(tree.n_leaves());
  collectively(tree.communicator, [&] {
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
      is_empty[leaf] =
        sample_eps(*problem.coefficient, layout, forest.geometry(leaf), AllowedEps::anything, nullptr, &samples)
          .largest == 0.;
  });
  forest.rebalance(is_empty);
}

template void request_input(const Problem<2> &, const Forest<2> &);
template void request_input(const Problem<3> &, const Forest<3> &);
template void balance_active_patches(const Problem<2> &, Forest<2> &);
template void balance_active_patches(const Problem<3> &, Forest<3> &);
} // namespace adafac::internal
