#include "multigrid/coarse_solver.h"
#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/**
 * V(pre, post), with the smoother's stages in reverse order on the way up. Each step waits for an exchange on its
 * level.
 *
 * A step starts when its defect is known as partial sums, and is finished on the next visit to the patch, after the
 * exchange. That visit also starts the next step, so a level is read once per step.
 */
class Multiplicative : public Cycle
{
public:
  explicit Multiplicative(const CycleInput &input)
    : Cycle(input)
    , smoother(make_smoother({tree, hierarchy, pattern, parameters, true}))
    , coarse_solver(CoarseSolver::create(input, hierarchy, pattern))
    , n_pre_steps(parameters.pre_smoothing * smoother->n_stages())
    , n_post_steps(parameters.post_smoothing * smoother->n_stages())
    , correction(tree, Field::On::all)
    , defect(smoother->is_pointwise() ? Field() : Field(tree, Field::On::all))
  {}

  std::uint64_t n_updates() const override { return Cycle::n_updates() * (n_pre_steps + n_post_steps); }

  std::string coarse_solver_name() const override { return coarse_solver ? coarse_solver->name() : "Jacobi"; }

private:
  void prepare_descent() override
  {
    for (int level = finest_level(); level >= parameters.coarsest_level; --level)
      go_down(level);
    for (int level = parameters.coarsest_level; level <= finest_level(); ++level)
      go_up(level);
  }

  /// The leaves finish their last step here, while the caller's work has them in the cache anyway.
  void descend(const int n, const double * /*parent_correction*/, double *result) override
  {
    if (!tree.nodes[n].is_leaf())
      return;
    std::copy_n(correction[n], length(n), result);
    if (n_post_steps > 0 && !is_solved_exactly(tree.nodes[n].place.level))
      finish_step(0, n, result);
  }

  /// The sweep only has to complete the residual of the leaves, for its norm.
  void absorb(const int child) override
  {
    if (tree.nodes[child].hanging != 0)
      Cycle::absorb(child);
  }

  bool restricts_whole_residual() const override { return false; }

  bool is_solved_exactly(const int level) const { return coarse_solver && level == parameters.coarsest_level; }

  void on_level(const int level, const std::function<void(int)> &work)
  {
    tree.counters.sweeps += level == finest_level() ? 1 : 0;
    parallel_for(tree.level_start[level], tree.level_start[level + 1], work);
  }

  /// Smooths from zero, and leaves the next coarser level its complete right-hand side.
  void go_down(const int level)
  {
    if (is_solved_exactly(level))
    {
      for_each_node(level, level, [&](const int n) {
        std::copy_n(residual[n], length(n), correction[n]);
        residual_traces.load(n, correction[n]);
      });
      coarse_solver->solve(correction);
      return;
    }

    if (n_pre_steps > 0)
      smoother->prepare(0, level, level, [&](const int n, double *values) { scale_residual(n, values); });
    for (int step = 0; step + 1 < n_pre_steps; ++step)
    {
      on_level(level, [&](const int n) {
        take_pre_step(step, n);
        start_step(n);
      });
      exchange_for((step + 1) % smoother->n_stages(), level);
    }

    if (level == parameters.coarsest_level)
    {
      on_level(level, [&](const int n) { take_pre_step(n_pre_steps - 1, n); });
      return;
    }
    tree.counters.sweeps += level == finest_level() ? 1 : 0;
    on_level(level - 1, [&](const int parent) {
      if (!tree.nodes[parent].is_leaf())
        clear(parent);
      for (const int n : tree.nodes[parent].children)
      {
        const Scratch remainder(length(n));
        take_pre_step(n_pre_steps - 1, n);
        hierarchy[n].matrix->residual(residual[n], correction[n], remainder, ahead_of(n));
        restrict_to_parent(n, remainder);
      }
      publish(parent);
    });
    residual_traces.sum(level - 1);
  }

  /// Adds the coarse correction and smooths, up to the last step of the leaves.
  void go_up(const int level)
  {
    if (is_solved_exactly(level))
      return;
    on_level(level, [&](const int n) {
      if (!is_coarsest(n))
        prolong_from_parent(n, correction[tree.nodes[n].parent], correction[n]);
      if (n_post_steps > 0)
        start_step(n);
    });
    for (int step = n_post_steps - 1; step >= 0; --step)
    {
      const int stage = step % smoother->n_stages();
      exchange_for(stage, level);
      if (step > 0 || level < finest_level())
        on_level(level, [&](const int n) {
          if (step > 0 || !tree.nodes[n].is_leaf())
            finish_step(stage, n, correction[n]);
          if (step > 0)
            start_step(n);
        });
    }
  }

  /// The first step acts on the residual itself. Before it comes the step -1, which leaves zero.
  void take_pre_step(const int step, const int n)
  {
    if (step < 0)
      std::fill_n(correction[n], length(n), 0.);
    else if (step == 0)
    {
      scale_residual(n, correction[n]);
      smoother->solve(0, n, correction[n]);
    }
    else
      finish_step(step % smoother->n_stages(), n, correction[n]);
  }

  void start_step(const int n)
  {
    if (!smoother->is_pointwise())
    {
      hierarchy[n].matrix->residual(residual[n], correction[n], defect[n], ahead_of(n));
      residual_traces.store(n, defect[n]);
      return;
    }

    // Inside the patch the defect is complete, so the step is taken at once and the defect need not be kept.
    const Scratch inside(length(n));
    hierarchy[n].matrix->residual(residual[n], correction[n], inside, ahead_of(n));
    residual_traces.take(n, inside);
    const Smoother::Scaling scaling = smoother->scaling(n);
    add_weighted(length(n), scaling.factor, scaling.weights, inside, correction[n]);
  }

  void exchange_for(const int stage, const int level)
  {
    residual_traces.sum(level);
    smoother->prepare(stage, level, level, [&](const int n, double *values) { scale_defect(n, values); });
  }

  void finish_step(const int stage, const int n, double *result) const
  {
    if (smoother->is_pointwise())
    {
      const Smoother::Scaling scaling = smoother->scaling(n);
      subtract_totals(n, {-scaling.factor, scaling.weights}, residual_traces, result);
      return;
    }
    const Scratch step(length(n));
    scale_defect(n, step);
    smoother->solve(stage, n, step);
    add_scaled(length(n), 1., step, result);
  }

  void scale_residual(const int n, double *values) const
  {
    scale_complete(n, smoother->scaling(n), residual[n], nullptr, residual_traces, values);
  }

  void scale_defect(const int n, double *values) const
  {
    scale_complete(n, smoother->scaling(n), defect[n], nullptr, residual_traces, values);
  }

  Lookahead ahead_of(const int n) const
  {
    const int next = std::min(n + 1, static_cast<int>(tree.nodes.size()) - 1);
    return {{residual[next], correction[next], smoother->scaling(next).weights}};
  }

  const std::unique_ptr<Smoother> smoother;
  const std::unique_ptr<CoarseSolver> coarse_solver;
  const int n_pre_steps;
  const int n_post_steps;
  Field correction;

  /// As partial sums; only for a smoother that is not pointwise.
  Field defect;
};

const bool multiplicative_registered = register_method<Multiplicative>("multiplicative", Symmetry::with_any_smoother);
} // namespace
} // namespace adafac::internal
