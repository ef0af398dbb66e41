#include "multigrid/coarse_solver.h"
#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/// V(pre, post) with the same Jacobi step on every level. Each step waits for an exchange on its level.
class Multiplicative : public Cycle
{
public:
  explicit Multiplicative(const CycleInput &input)
    : Cycle(input)
    , coarse_solver(CoarseSolver::create(tree, hierarchy, pattern, parameters))
    , correction(tree, Field::On::all)
    , defect(tree, Field::On::all)
  {}

  std::uint64_t n_updates() const override
  {
    return Cycle::n_updates() * (parameters.pre_smoothing + parameters.post_smoothing);
  }

  std::string coarse_solver_name() const override { return coarse_solver ? coarse_solver->name() : "Jacobi"; }

private:
  void prepare_descent() override { v_cycle(finest_level()); }

  void descend(const int n, const double * /*parent_correction*/, double *result) override
  {
    if (tree.nodes[n].is_leaf())
      std::copy_n(correction[n], length(n), result);
  }

  /// The sweep only has to complete the residual of the leaves, for its norm.
  void absorb(const int child) override
  {
    if (tree.nodes[child].hanging != 0)
      Cycle::absorb(child);
  }

  bool restricts_whole_residual() const override { return false; }

  void v_cycle(const int level)
  {
    const auto on_level = [&](const int l, const std::function<void(int)> &work) {
      tree.counters.sweeps += l == finest_level() ? 1 : 0;
      for_each_node(l, l, work);
    };
    const auto smooth = [&](const int n_steps, const bool from_zero) {
      for (int step = 0; step < n_steps; ++step)
      {
        const bool first = from_zero && step == 0;
        if (!first)
          on_level(level, [&](const int n) { publish_defect(n); });
        if (!first || level < finest_level())
          residual_traces.sum(level);
        on_level(level, [&](const int n) { relax(n, first); });
      }
    };

    if (level < finest_level())
      on_level(level, [&](const int n) { publish(n); });
    if (level == parameters.coarsest_level && coarse_solver)
    {
      solve_coarsest_level();
      return;
    }

    if (parameters.pre_smoothing == 0)
      on_level(level, [&](const int n) { std::fill_n(correction[n], length(n), 0.); });
    smooth(parameters.pre_smoothing, true);
    if (level > parameters.coarsest_level)
    {
      on_level(level - 1, [&](const int n) {
        if (!tree.nodes[n].is_leaf())
          clear(n);
      });
      on_level(level, [&](const int n) { restrict_defect(n); });
      v_cycle(level - 1);
      on_level(level, [&](const int n) { add_parent_correction(n); });
    }
    smooth(parameters.post_smoothing, false);
  }

  void solve_coarsest_level()
  {
    const int level = parameters.coarsest_level;
    if (level < finest_level())
      residual_traces.sum(level);
    for_each_node(level, level, [&](const int n) {
      std::copy_n(residual[n], length(n), correction[n]);
      residual_traces.load(n, correction[n]);
    });
    coarse_solver->solve(correction);
  }

  void publish_defect(const int n)
  {
    hierarchy[n].matrix->residual(residual[n], correction[n], defect[n]);
    residual_traces.store(n, defect[n]);
  }

  void relax(const int n, const bool from_zero)
  {
    if (from_zero)
    {
      jacobi_step(n, residual[n], residual_traces, correction[n]);
      return;
    }
    const Scratch step(length(n));
    jacobi_step(n, defect[n], residual_traces, step);
    add_scaled(length(n), 1., step, correction[n]);
  }

  void restrict_defect(const int n)
  {
    const Scratch remainder(length(n));
    hierarchy[n].matrix->residual(residual[n], correction[n], remainder);
    restrict_to_parent(n, remainder);
  }

  void add_parent_correction(const int n)
  {
    const PatchTree::Node &node = tree.nodes[n];
    const Scratch block(node.layout->weight_stride);
    node.transfer->read_block(node.child_number, correction[node.parent], block);
    node.transfer->prolong_add(*hierarchy[n].prolongation, block, correction[n]);
  }

  std::unique_ptr<CoarseSolver> coarse_solver;
  Field correction;
  Field defect;
};

const bool multiplicative_registered = register_method<Multiplicative>("multiplicative");
} // namespace
} // namespace adafac::internal
