#include "multigrid/schemes/rounded_cycle.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace adafac::internal
{
RoundedCycle::RoundedCycle(const CycleInput &input)
  : VCycle(input)
  , best_size(1. / std::sqrt(input.tuning.typical_strength))
  , present_unit(1)
  , rounded_pattern(has_point_smoother() ? pattern.only_where_ranks_meet(tree, parameters.coarsest_level + 1) : pattern)
  , rounded(tree, FieldPatches::all)
  , rounded_totals(tree, rounded_pattern, parameters.coarsest_level, finest_level())
{
  expect_correction(1.);
}

void RoundedCycle::expect_correction(const double size)
{
  // A power of two changes no digit.
  if (size > 0. && std::isfinite(size))
    present_unit = std::ldexp(1., std::ilogb(size / best_size));
}

void RoundedCycle::start(const Producer &produce)
{
  // Nothing is known yet of the size of the correction. If the guess was far off, the residual is formed again.
  std::vector<double> jacobi_steps(tree.n_leaves() + 1);
  sweep({}, [&](const NodeIndex n, const PartialSums sums) {
    produce(n, sums);
    jacobi_steps[tree.leaf_of(n)] =
      magnitude(length(n), sums, Unpacked(*hierarchy[n].inverse_diagonal), nullptr).maximum;
  });
  const double size = global_maximum(*std::max_element(jacobi_steps.begin(), jacobi_steps.end()), tree.communicator);
  constexpr double far_off = 1e4;
  if (const double ratio = size / (present_unit * best_size); ratio > far_off || ratio < 1. / far_off)
  {
    expect_correction(size);
    sweep({}, produce);
  }
}

void RoundedCycle::sweep(const Consumer &consume, const Producer &produce)
{
  if (consume)
    for_each_correction([&](const NodeIndex n, const float *z, const float *r) {
      const Scratch own_z(length(n));
      const Scratch own_r(length(n));
      convert(length(n), present_unit, z, own_z);
      convert(length(n), present_unit, r, own_r);
      consume(n, ConstComplete(own_z, length(n)), PartialSums(own_r, length(n)));
    });
  if (!produce)
    return;

  ++tree.counters.sweeps;
  for_each_node_and_sum(finest_level(), finest_level(), residual_traces, finest_level(), [&](const NodeIndex n) {
    const Scratch sums(length(n));
    produce(n, PartialSums(sums, length(n)));
    residual_traces.take(n, sums);
    convert(length(n), 1. / present_unit, sums, rounded[n]);
    residual_norm.measure_interior(n, rounded[n], present_unit, best_size);
  });
}

void RoundedCycle::for_each_correction(const RoundedConsumer &consume)
{
  ++tree.counters.sweeps;
  prepare_descent();
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    const NodeIndex n(tree.leaf_nodes[leaf]);
    finish_leaf(n, correction[n]);
    consume(n, correction[n], rounded[n]);
  });
}

const PatchOperator &RoundedCycle::for_floats(const NodeIndex n, const LeafOperators &matrices) const
{
  // The cycle's operators lag behind those of eps(u).
  const auto &present = matrices[tree.leaf_of(n)];
  return present == hierarchy[n].matrix ? *hierarchy[n].applied : *present;
}

void RoundedCycle::provide(const int n)
{
  // Partial sums can be far larger than their total, so each copy takes an equal share of that instead.
  float *own_totals = rounded_totals.values_of(n);
  float *values = rounded[n];
  convert(static_cast<int>(rounded_totals.length(n)), 1. / present_unit, residual_traces.values_of(n), own_totals);
  const TracePattern::Slots &slots = pattern.of(tree, n);
  for (int part = 0; part < tree.n_parts; ++part)
    if (const int entity = tree.entity_of(n, part); entity >= 0)
    {
      const float share = 1.F / static_cast<float>(tree.entities[entity].n_leaf_copies);
      for (int i = slots.part_start[part]; i < slots.part_start[part + 1]; ++i)
        values[slots.all[i]] = share * own_totals[i];
    }

  // The residual of a Dirichlet vertex never gets small, and is not needed.
  for (const int slot : *tree.nodes[n].dirichlet)
    values[slot] = 0;
  if (!tree.nodes[n].dirichlet->empty())
    for (std::size_t i = 0; i < slots.all.size(); ++i)
      own_totals[i] = values[slots.all[i]] == 0 ? 0 : own_totals[i];
}

void RoundedCycle::add_input_to(Lookahead &ahead, const int n) const
{
  if (tree.nodes[n].is_leaf())
    ahead.add(residual_traces.values_of(n), residual_traces.length(n));
}
} // namespace adafac::internal
