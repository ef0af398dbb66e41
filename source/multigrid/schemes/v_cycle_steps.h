#pragma once

#include "multigrid/coarse_solver.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

namespace adafac::internal
{
/**
 * The steps of VCycle, each on all patches of a level.
 *
 * They are fused so that a level is read once for each smoothing step. Such a step *starts* with the defect r - A e of
 * each patch, waits for the exchange to complete that on the patch boundaries, and is *finished* on the next visit to
 * the patch, whatever that visit is for:
 *
 *     visit                   finishes               starts
 *     restrict_defect         the last pre-step
 *     add_coarse_correction                          the first post-step
 *     finish_leaf             the last post-step
 *
 * Each visit takes the patches on the rank's border first, and the others while the exchange travels.
 *
 * A smoother with several stages, such as lines along each axis in turn, takes them in reverse order on the way up.
 */
template <typename Number>
class VCycleSteps : public Cycle
{
public:
  std::uint64_t n_updates() const override
  {
    std::uint64_t count = 0;
    for (int level = parameters.coarsest_level; level <= finest_level(); ++level)
      count = (is_visited_twice(level - 1) ? 2 : 1) * count +
              tree.n_free_vertices_on(level) * (n_pre_steps(level) + n_post_steps(level));
    return count;
  }

  std::string coarse_solver_name() const override
  {
    return coarse_solver ? coarse_solver->name() : parameters.smoother;
  }

protected:
  explicit VCycleSteps(const CycleInput &input)
    : Cycle(input)
    , correction(tree, FieldPatches::all)
    , smoother(make_smoother<Number>({tree, hierarchy, pattern, parameters, true}))
    , coarse_solver(CoarseSolver::create(input, hierarchy, pattern))
    , smooths_coarse_levels_more(input.tuning.smooths_coarse_levels_more)
    , aggregates(input.tuning.aggregates)
    , starts_from_zero(tree.n_levels())
    , defect(smoother->is_pointwise() ? BasicField<Number>() : BasicField<Number>(tree, FieldPatches::all))
    , coarse_values(std::is_same_v<Number, float> ? Field(tree, FieldPatches::all, parameters.coarsest_level) : Field())
  {}

  /// Partial sums on all patches, and their totals. The cycle overwrites the totals, and the refined patches.
  virtual BasicField<Number> &right_hand_side() = 0;
  virtual BasicTraces<Number> &totals() = 0;

  /// Called once in each cycle for a patch of the finest level, before its right-hand side is read.
  virtual void provide(int /*node*/) {}

  /// Adds what provide() reads.
  virtual void add_input_to(Lookahead & /*ahead*/, int /*node*/) const {}

  bool has_point_smoother() const { return smoother->is_pointwise(); }
  bool is_solved_exactly(const int level) const { return coarse_solver && level == parameters.coarsest_level; }

  /// One visit would leave too much of what aggregation gets wrong on the levels below.
  bool is_visited_twice(const int level) const { return aggregates && level > parameters.coarsest_level; }

  void solve_exactly(const int level)
  {
    for_each_node(level, level, [&](const int n) {
      provide_once(n);
      std::copy_n(right_hand_side()[n], length(n), correction[n]);
      totals().load(n, correction[n]);
    });
    if constexpr (std::is_same_v<Number, double>)
      coarse_solver->solve(correction);
    else
    {
      for_each_node(level, level, [&](const int n) { std::copy_n(correction[n], length(n), coarse_values[n]); });
      coarse_solver->solve(coarse_values);
      for_each_node(level, level, [&](const int n) { std::copy_n(coarse_values[n], length(n), correction[n]); });
    }
  }

  void presmooth(const int level, const bool from_zero)
  {
    const int n_steps = n_pre_steps(level);
    Assert(from_zero || n_steps > 0, dealii::ExcMessage("A second visit starts with a step."));
    starts_from_zero[level] = from_zero;
    if (!from_zero)
      start_steps(0, level, [&](const int n) { start_step(n, ahead_of(n, false, 0, false)); });
    else if (n_steps > 0)
      smoother->prepare(0, level, level, [&](const int n, Number *values) {
        provide_once(n);
        scale(n, right_hand_side()[n], values);
      });
    for (int step = 0; step + 1 < n_steps; ++step)
      start_steps(stage_of(step + 1), level, [&](const int n) {
        take_pre_step(step, n);
        start_step(n, ahead_of(n, step == 0, stage_of(step), false));
      });

    // No restriction follows that could finish the last step.
    if (level == parameters.coarsest_level)
      on_level(level, [&](const int n) { take_pre_step(n_steps - 1, n); });
  }

  /// Leaves the next coarser level its complete right-hand side.
  void restrict_defect(const int level)
  {
    const int last_step = n_pre_steps(level) - 1;
    tree.counters.sweeps += level == finest_level() ? 1 : 0;

    // By parent, so that no two threads add to one patch. A leaf on that level keeps the residual that it has.
    on_level_and_sum(level - 1, [&](const int parent) {
      Number *coarse = right_hand_side()[parent];
      if (!tree.nodes[parent].is_leaf())
        std::fill_n(coarse, length(parent), 0);
      for (const int n : tree.nodes[parent].children)
      {
        const BasicScratch<Number> remainder(length(n));
        take_pre_step(last_step, n);
        hierarchy[n].applied->residual(right_hand_side()[n], correction[n], remainder,
                                       ahead_of(n, last_step <= 0, stage_of(last_step), true));
        leave_out_dirichlet_vertices(n, remainder);
        tree.nodes[n].transfer->template restrict_add<Number>(*hierarchy[n].prolongation, tree.nodes[n].child_number,
                                                              1., remainder, coarse);
      }
      totals().store(parent, coarse);
    });
  }

  void add_coarse_correction(const int level)
  {
    start_postsmoothing(level, [&](const int n) {
      prolong_from_parent(n, correction[tree.nodes[n].parent], correction[n]);
      leave_out_dirichlet_vertices(n, correction[n]);
    });
  }

  void postsmooth(const int level)
  {
    if (level == parameters.coarsest_level)
      start_postsmoothing(level, [](int) {});

    // The steps count down, which reverses the stages.
    for (int step = n_post_steps(level) - 1; step > 0; --step)
      start_steps(stage_of(step - 1), level, [&](const int n) {
        finish_step(stage_of(step), n, correction[n]);
        start_step(n, ahead_of(n, false, stage_of(step), false));
      });
    if (n_post_steps(level) > 0 && level < finest_level())
      on_level(level, [&](const int n) {
        if (!tree.nodes[n].is_leaf())
          finish_step(0, n, correction[n]);
      });
  }

  /// The leaves finish their last step only now, while the caller's work has them in the cache anyway.
  void finish_leaf(const int n, Number *result)
  {
    const int level = tree.nodes[n].place.level;
    if (result != correction[n])
      std::copy_n(correction[n], length(n), result);
    if (n_post_steps(level) > 0 && !is_solved_exactly(level))
      finish_step(0, n, result);
  }

  BasicField<Number> correction;

private:
  bool restricts_whole_residual() const override { return false; }

  void add_descent_to(Lookahead &ahead, const int n) const override
  {
    ahead.add(correction[n], length(n)).add(defect.or_null(n), length(n));
    if (!smoother->is_pointwise())
      smoother->add_to(ahead, 0, n);
  }

  /// The other transfers have zeros in their weights for that.
  void leave_out_dirichlet_vertices(const int n, Number *values) const
  {
    if (aggregates)
      for (const int slot : *tree.nodes[n].dirichlet)
        values[slot] = 0;
  }

  int repeats(const int level) const
  {
    // On an adaptive mesh, a level far below the finest may hold most of the unknowns.
    constexpr int far_below = 2;
    constexpr std::uint64_t small_share = 10;
    const bool is_cheap =
      finest_level() - level >= far_below && small_share * tree.n_free_vertices_on(level) <= tree.n_unknowns();
    if (aggregates)
      return level < finest_level() ? 2 : 1;
    return smoother->n_stages() * (smooths_coarse_levels_more && is_cheap ? power(2, tree.dim - 1) : 1);
  }
  int n_pre_steps(const int level) const { return parameters.pre_smoothing * repeats(level); }
  int n_post_steps(const int level) const { return parameters.post_smoothing * repeats(level); }
  int stage_of(const int step) const { return std::max(0, step) % smoother->n_stages(); }

  void on_level(const int level, const std::function<void(int)> &work)
  {
    tree.counters.sweeps += level == finest_level() ? 1 : 0;
    parallel_for(tree.level_start[level], tree.level_start[level + 1], work);
  }

  /// For work that stores totals().
  template <typename Work>
  void on_level_and_sum(const int level, const Work &work)
  {
    tree.counters.sweeps += level == finest_level() ? 1 : 0;
    totals().sum_behind(level, level, [&](const bool on_border) {
      parallel_for(tree.level_start[level], tree.level_start[level + 1], [&](const int n) {
        if (tree.nodes[n].is_on_border == on_border)
          work(n);
      });
    });
  }

  /// For work that ends with start_step(). The next visit can then finish that step.
  template <typename Work>
  void start_steps(const int stage, const int level, const Work &work)
  {
    on_level_and_sum(level, work);
    smoother->prepare(stage, level, level, [&](const int n, Number *values) { scale(n, defect[n], values); });
  }

  template <typename Work>
  void start_postsmoothing(const int level, const Work &work_before)
  {
    if (n_post_steps(level) == 0)
      on_level(level, work_before);
    else
      start_steps(stage_of(n_post_steps(level) - 1), level, [&](const int n) {
        work_before(n);
        start_step(n, ahead_of(n, false, smoother->is_pointwise() ? 0 : no_stage, true));
      });
  }

  /// For the first visit, which is the smoother's preparation if it has one.
  void provide_once(const int n)
  {
    if (tree.nodes[n].place.level == finest_level())
      provide(n);
  }

  /// The first step acts on the right-hand side itself. Before it comes the step -1, which leaves zero.
  void take_pre_step(const int step, const int n)
  {
    if (step < 0 || (step == 0 && smoother->is_pointwise()))
      provide_once(n);
    if (step < 0)
      std::fill_n(correction[n], length(n), 0);
    else if (step == 0 && starts_from_zero[tree.nodes[n].place.level])
    {
      scale(n, right_hand_side()[n], correction[n]);
      smoother->solve(0, n, correction[n], nullptr);
    }
    else
      finish_step(stage_of(step), n, correction[n]);
  }

  void start_step(const int n, const Lookahead &ahead)
  {
    if (!smoother->is_pointwise())
    {
      hierarchy[n].applied->residual(right_hand_side()[n], correction[n], defect[n], ahead);
      totals().store(n, defect[n]);
      return;
    }

    // Inside the patch the defect is complete, so the step is taken at once and the defect need not be kept.
    const BasicScratch<Number> inside(length(n));
    hierarchy[n].applied->residual(right_hand_side()[n], correction[n], inside, ahead);
    totals().take(n, inside);
    const BasicScaling<Number> scaling = smoother->scaling(n);
    add_weighted<Number>(length(n), scaling.factor, scaling.weights, inside, correction[n]);
  }

  void finish_step(const int stage, const int n, Number *result)
  {
    if (smoother->is_pointwise())
    {
      smoother->scaling(n).add_totals(n, 1, totals(), result);
      return;
    }
    const BasicScratch<Number> step(length(n));
    scale(n, defect[n], step);
    smoother->solve(stage, n, step, result);
  }

  void scale(const int n, const Number *partial, Number *values)
  {
    smoother->scaling(n).apply(length(n), n, partial, nullptr, totals(), values);
  }

  static constexpr int no_stage = -1;

  /// What the same visit will read of the next patch.
  Lookahead ahead_of(const int n, const bool is_first_step, const int stage, const bool with_transfer)
  {
    Lookahead ahead;
    const int next = n + 1;
    if (!hierarchy[n].applied->is_worth_fetching_ahead() || next == tree.level_start[tree.nodes[n].place.level + 1])
      return ahead;
    if (is_first_step && smoother->is_pointwise())
      add_input_to(ahead, next);
    ahead.add(right_hand_side()[next], length(next)).add(correction[next], length(next));
    ahead.add(defect.or_null(next), length(next)).add(totals().values_of(next), totals().length(next));
    if (stage != no_stage)
      smoother->add_to(ahead, stage, next);
    hierarchy[next].applied->add_to(ahead);
    if (const Weights *weights = hierarchy[next].prolongation.get();
        with_transfer && weights != nullptr && weights->constants.empty())
      ahead.add(weights->in<Number>().data(), weights->in<Number>().size());
    return ahead;
  }

  const std::unique_ptr<BasicSmoother<Number>> smoother;
  const std::unique_ptr<CoarseSolver> coarse_solver;
  const bool smooths_coarse_levels_more;
  const bool aggregates;

  /// By level, in its present visit.
  std::vector<bool> starts_from_zero;
  /// As partial sums; only for a smoother that is not pointwise.
  BasicField<Number> defect;

  Field coarse_values;
};
} // namespace adafac::internal
