#include "multigrid/methods.h"
#include "multigrid/schemes/v_cycle.h"

#include <algorithm>
#include <cmath>
#include <memory>

namespace adafac::internal
{
namespace
{
/// The V-cycle on the sweep's own residual.
class Multiplicative : public VCycle<double>
{
public:
  explicit Multiplicative(const CycleInput &input)
    : VCycle(input)
  {}

private:
  Field &right_hand_side() override { return residual; }
  Traces &totals() override { return residual_traces; }

  void descend(const NodeIndex n, ConstComplete /*parent_correction*/, const Complete result) override
  {
    if (tree.nodes[n].is_leaf())
      finish_leaf(n, result);
  }

  /// The sweep only has to complete the residual of the leaves, for its norm.
  void absorb(const NodeIndex child) override
  {
    if (tree.nodes[child].hanging != 0)
      Cycle::absorb(child);
  }
};

/**
 * The V-cycle on a rounded copy of the residual, which halves its memory traffic and doubles its SIMD width.
 *
 * The copies of a vertex must get the same bits, or the solution would tear by the rounding. That holds on a regular
 * mesh on a box, where all patches do the same arithmetic on their common boundary.
 */
class SinglePrecisionMultiplicative : public VCycle<float>
{
public:
  explicit SinglePrecisionMultiplicative(const CycleInput &input)
    : VCycle(input)
    , rounded(tree, FieldPatches::all)
    , rounded_totals(tree, pattern, parameters.coarsest_level, finest_level())
  {}

  void expect_correction(const double size) override { expected_size = size; }

  void apply_to_correction(const NodeIndex n,
                           const LeafOperators &matrices,
                           const ConstComplete z,
                           const PartialSums result,
                           Lookahead &ahead) const override
  {
    // The cycle's operators lag behind those of eps(u).
    if (matrices[tree.leaf_of(n)] != hierarchy[n].matrix)
    {
      Cycle::apply_to_correction(n, matrices, z, result, ahead);
      return;
    }
    if (n + 1 < static_cast<int>(tree.nodes.size()))
      hierarchy[n + 1].applied->add_to(ahead);
    const BasicScratch<float> rounded_z(length(n));
    const BasicScratch<float> negated_product(length(n));
    convert(length(n), 1. / unit, z, rounded_z);
    hierarchy[n].applied->residual(nullptr, rounded_z, negated_product, ahead);
    convert(length(n), -unit, negated_product, result);
  }

private:
  BasicField<float> &right_hand_side() override { return rounded; }
  BasicTraces<float> &totals() override { return rounded_totals; }

  /// Corrections of order one keep all values far from the ends of a float's range.
  void prepare_descent() override
  {
    const double size = expected_size > 0. ? expected_size : largest_jacobi_step();
    unit = size > 0. && std::isfinite(size) ? std::ldexp(1., std::ilogb(size)) : 1.;
    VCycle::prepare_descent();
  }

  double largest_jacobi_step() const
  {
    double largest = 0;
    for (const int n : tree.leaf_nodes)
    {
      const Scratch step(length(n));
      scale_complete(n, {1., hierarchy[n].inverse_diagonal->data()}, residual[n], nullptr, residual_traces, step);
      largest = std::max(largest, magnitude(length(n), step, nullptr, nullptr).maximum);
    }
    return global_maximum(largest, tree.communicator);
  }

  /// Partial sums can be far larger than their total, so each copy takes an equal share of that instead. The residual
  /// of a Dirichlet vertex never gets small, and is not needed.
  void provide(const int n) override
  {
    convert(length(n), 1. / unit, residual[n], rounded[n]);
    float *own_totals = rounded_totals.values_of(n);
    convert(static_cast<int>(rounded_totals.length(n)), 1. / unit, residual_traces.values_of(n), own_totals);

    const TracePattern::Slots &slots = pattern.by_outline[tree.nodes[n].outline];
    for (int part = 0; part < tree.n_parts; ++part)
      if (const int entity = tree.entity_of(n, part); entity >= 0)
      {
        const float share = 1.F / static_cast<float>(tree.entities[entity].n_leaf_copies);
        for (int i = slots.part_start[part]; i < slots.part_start[part + 1]; ++i)
          rounded[n][slots.all[i]] = share * own_totals[i];
      }
    for (const int slot : *tree.nodes[n].dirichlet)
      rounded[n][slot] = 0;
    if (!tree.nodes[n].dirichlet->empty())
      for (std::size_t i = 0; i < slots.all.size(); ++i)
        own_totals[i] = rounded[n][slots.all[i]] == 0 ? 0 : own_totals[i];
  }

  void add_input_to(Lookahead &ahead, const int n) const override
  {
    if (tree.nodes[n].is_leaf())
      ahead.add(residual[n], length(n)).add(residual_traces.values_of(n), residual_traces.length(n));
  }

  void descend(const NodeIndex n, ConstComplete /*parent_correction*/, const Complete result) override
  {
    if (!tree.nodes[n].is_leaf())
      return;
    const BasicScratch<float> correction(length(n));
    finish_leaf(n, correction);
    convert(length(n), unit, correction, result);
  }

  // The sweep only has to complete the residual of the leaves, which all lie on the finest level.
  void clear(NodeIndex /*node*/) override {}
  void absorb(NodeIndex /*child*/) override {}
  void publish(const NodeIndex n) override
  {
    if (tree.nodes[n].is_leaf())
      Cycle::publish(n);
  }
  void exchange() override { residual_traces.sum(finest_level()); }

  BasicField<float> rounded;
  BasicTraces<float> rounded_totals;
  double expected_size = 0;
  double unit = 1;
};

std::unique_ptr<Cycle> make_v_cycle(const CycleInput &input)
{
  if (input.tuning.single_precision)
    return std::make_unique<SinglePrecisionMultiplicative>(input);
  return std::make_unique<Multiplicative>(input);
}

void check_smoothing_steps(const SolverParameters &solver)
{
  require(solver.pre_smoothing + solver.post_smoothing > 0,
          "Solver/Pre-smoothing and Solver/Post-smoothing are both 0, but multiplicative needs a step.");
}

const bool multiplicative_registered =
  Methods::add("multiplicative", {make_v_cycle, Symmetry::with_any_smoother, {}, check_smoothing_steps});
} // namespace
} // namespace adafac::internal
