#include "multigrid/coarse_solver.h"
#include "multigrid/methods.h"

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
/// e_l = A_l^-1 r_l, less the same solve on just those vertices that free ones of the next level cover.
class Afacf : public Cycle
{
public:
  explicit Afacf(CycleInput input)
    : Cycle(input)
    , solved(tree, Field::On::all)
    , solved_where_covered(tree, Field::On::all, finest_level() - 1)
  {
    constexpr double as_good_as_exact = 1e-6;
    input.tuning.coarse_reduction = as_good_as_exact;
    const Field covered = find_covered_vertices();
    for (int level = parameters.coarsest_level; level <= finest_level(); ++level)
      if (has_own_vertices(level, covered))
        levels.push_back(
          {level, CoarseSolver::on_level(level, input, hierarchy, pattern, nullptr),
           level < finest_level() ? CoarseSolver::on_level(level, input, hierarchy, pattern, &covered) : nullptr});
  }

  std::string coarse_solver_name() const override
  {
    return levels.empty() || !levels.back().whole ? "none" : levels.back().whole->name() + " on each level";
  }

private:
  Field find_covered_vertices() const
  {
    Field covered(tree, Field::On::all);
    Traces traces(tree, pattern, parameters.coarsest_level, finest_level());
    for_each_node_and_sum(
      parameters.coarsest_level, finest_level(), traces, parameters.coarsest_level, [&](const NodeIndex n) {
        for (const NodeIndex child : tree.nodes[n].children)
          tree.nodes[child].transfer->write_block(tree.nodes[child].child_number,
                                                  Unpacked(*hierarchy[child].inverse_diagonal), covered[n]);
        traces.store(n, covered[n]);
      });
    for_each_node(parameters.coarsest_level, finest_level(), [&](const NodeIndex n) { traces.load(n, covered[n]); });
    return covered;
  }

  /// Otherwise its two solves cancel.
  bool has_own_vertices(const int level, const Field &covered) const
  {
    bool found = false;
    for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
      for (const int slot : tree.nodes[n].layout->vertex_slots)
        found = found || ((*hierarchy[n].inverse_diagonal)[slot] > 0. && covered[n][slot] == 0.);
    return on_any_rank(found, tree.communicator);
  }

  void solve(const int level, CoarseSolver &solver, Field &values) const
  {
    for_each_node(level, level, [&](const NodeIndex n) {
      scale_complete(n, {1., nullptr}, residual[n], nullptr, residual_traces, values[n]);
    });
    solver.solve(values);
  }

  void prepare_descent() override
  {
    for (const Level &level : levels)
    {
      if (level.whole)
        solve(level.number, *level.whole, solved);
      if (!level.covered)
        continue;
      solve(level.number, *level.covered, solved_where_covered);
      for_each_node(level.number, level.number,
                    [&](const NodeIndex n) { add_scaled(length(n), -1., solved_where_covered[n], solved[n]); });
    }
  }

  void descend(const NodeIndex n, const ConstComplete parent_correction, const Complete correction) override
  {
    std::copy_n(solved[n], length(n), correction.data());
    if (!parent_correction.empty())
      prolong_from_parent(n, parent_correction.data(), correction.data());
  }

  struct Level
  {
    int number;
    std::unique_ptr<CoarseSolver> whole;
    std::unique_ptr<CoarseSolver> covered;
  };
  std::vector<Level> levels;
  Field solved;
  Field solved_where_covered;
};

void check_level_solver(const SolverParameters &solver)
{
  require(solver.coarse_solver != SolverParameters::CoarseSolver::jacobi,
          "Solver/Method = afacf solves on every level with Solver/Coarse solver, which therefore cannot be jacobi.");
}

const bool afacf_registered = Methods::add("afacf",
                                           {[](const CycleInput &input) { return std::make_unique<Afacf>(input); },
                                            Symmetry::not_promised,
                                            {},
                                            check_level_solver,
                                            {},
                                            false});
} // namespace
} // namespace adafac::internal
