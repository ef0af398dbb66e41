#include "multigrid/coarse_solver.h"

#include "multigrid/sparse_level.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
class SparseCoarseSolver : public CoarseSolver
{
public:
  SparseCoarseSolver(const int level,
                     const CycleInput &input,
                     const Hierarchy &hierarchy,
                     const TracePattern &pattern,
                     const Field *chosen)
    : system(
        input.tree,
        level,
        [&](const int n) -> const PatchOperator & { return *hierarchy[n].matrix; },
        input.has_inactive_cells,
        input.parameters.coarse_solver,
        chosen)
    , tree(input.tree)
    , level(level)
    , reduction(input.tuning.coarse_reduction)
    , traces(tree, pattern, level, level)
  {
    if (system.empty())
      return;
    right_hand_side.reinit(system.matrix().partitioner);
    solution.reinit(right_hand_side);
    owned.resize(solution.locally_owned_size());
    system.for_each_vertex([&](const int n, const int slot, const unsigned int row) {
      if (row < owned.size())
        owned[row] = {n, slot};
    });
  }

  void solve(Field &values) override
  {
    for (std::size_t i = 0; i < owned.size(); ++i)
      right_hand_side.local_element(i) = values[owned[i].first][owned[i].second];
    system.solve(solution, right_hand_side, reduction);

    // Not as ghosts of the vector: their owner would send to each holder of a root, and that may be every rank.
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
      std::fill_n(values[n], tree.nodes[n].layout->vector_length, 0.);
    for (std::size_t i = 0; i < owned.size(); ++i)
      values[owned[i].first][owned[i].second] = solution.local_element(i);
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
      traces.store(n, values[n]);
    traces.sum();
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
      traces.load(n, values[n]);
  }

  std::string name() const override { return system.name(reduction); }

  SparseLevel system;

private:
  const PatchTree &tree;
  const int level;
  const double reduction;
  Traces traces;

  /// A node and a slot for each row of this rank.
  std::vector<std::pair<int, int>> owned;
  SparseLevel::Vector right_hand_side;
  SparseLevel::Vector solution;
};
} // namespace

std::unique_ptr<CoarseSolver>
CoarseSolver::create(const CycleInput &input, const Hierarchy &hierarchy, const TracePattern &pattern)
{
  if (input.parameters.coarse_solver == SolverParameters::CoarseSolver::jacobi)
    return nullptr;
  return on_level(input.parameters.coarsest_level, input, hierarchy, pattern, nullptr);
}

std::unique_ptr<CoarseSolver> CoarseSolver::on_level(const int level,
                                                     const CycleInput &input,
                                                     const Hierarchy &hierarchy,
                                                     const TracePattern &pattern,
                                                     const Field *chosen)
{
  auto solver = std::make_unique<SparseCoarseSolver>(level, input, hierarchy, pattern, chosen);
  return solver->system.empty() ? nullptr : std::move(solver);
}
} // namespace adafac::internal
