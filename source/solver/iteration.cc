#include "solver/iteration.h"

#include "multigrid/schemes/rounded_cycle.h"

#include <cmath>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

namespace adafac::internal
{
namespace
{
class CycleIteration : public Iteration
{
public:
  CycleIteration(DiscreteSystem &system, Cycle &cycle)
    : Iteration(system)
    , cycle(cycle)
  {}

  std::uint64_t n_updates() const override { return cycle.n_updates(); }
  std::string coarse_solver_name() const override { return cycle.coarse_solver_name(); }

protected:
  void evaluate_residual()
  {
    cycle.start([&](const NodeIndex n, const PartialSums residual) { system.residual(n, system.solution, residual); });
  }

  /// The leaf that the sweep mostly visits next, or the same one.
  int next(const int node) const
  {
    return system.tree.leaf_nodes[std::min(system.tree.nodes[node].leaf + 1, system.tree.n_leaves() - 1)];
  }

  /// Its operator, and its vectors in the given fields.
  Lookahead ahead_of(const int n, const std::initializer_list<const Field *> fields) const
  {
    const PatchTree::Node &node = system.tree.nodes[next(n)];
    Lookahead ahead;
    if (!system.operators[node.leaf]->is_worth_fetching_ahead())
      return ahead;
    for (const Field *field : fields)
      ahead.add(field->or_null(next(n)), node.layout->vector_length);
    system.operators[node.leaf]->add_to(ahead);
    return ahead;
  }

  Cycle &cycle;
};

/// u += B (b - A u), in one fused sweep.
class Stationary : public CycleIteration
{
public:
  using CycleIteration::CycleIteration;

  Measurement start() override
  {
    reduction.reset();
    evaluate_residual();
    return latest = measure();
  }

  Measurement step() override
  {
    cycle.sweep(
      [&](const NodeIndex n, const ConstComplete correction, PartialSums) {
        add_scaled(correction.size(), 1., correction, system.solution[n]);
        system.interpolate_ties(n, system.solution[n]);
      },
      [&](const NodeIndex n, const PartialSums residual) {
        Lookahead ahead = ahead_of(n, {&system.solution, &system.load});
        cycle.add_ascent_to(ahead, next(n));
        system.residual(n, system.solution, residual, ahead);
        if (reduction && n_threads() == 1)
          reduction->advance();
      });
    if (!cycle.has_late_levels())
      return measure();

    // The norm is late too, and travels during the next sweep.
    catch_up();
    const Magnitude local = cycle.norm().local();
    const bool stops = system.stop != nullptr && system.stop->is_pending();
    reduction.emplace(std::vector{local.squares, local.maximum, stops ? 1. : 0.}, 1, system.tree.communicator);
    ++system.tree.counters.reductions;
    return latest;
  }

  std::optional<Measurement> catch_up() override
  {
    if (!reduction)
      return std::nullopt;
    const std::vector<double> &totals = reduction->finish();
    latest = {{std::sqrt(totals[0]), totals[1]}, totals[2] > 0.};
    reduction.reset();
    return latest;
  }

private:
  Measurement measure() const
  {
    SearchProducts none;
    return reduce(cycle.norm().local(), none);
  }

  Measurement latest;
  std::optional<Reduction> reduction;
};

/**
 * Each direction is made A-orthogonal to the previous one, with an exact line search. The way down yields z = B r and
 * all dot products; after one reduction, the way up updates the direction and the solution and restricts the new
 * residual. Directions need no more digits than the cycle gives z, and their length does not matter.
 */
template <typename Number>
class FlexibleCg : public CycleIteration
{
public:
  FlexibleCg(DiscreteSystem &system, Cycle &cycle)
    : CycleIteration(system, cycle)
    , rounded(dynamic_cast<RoundedCycle *>(&cycle))
    , direction(system.tree, Field::On::leaves)
    , products(system.tree.n_leaves())
  {}

  Measurement start() override
  {
    p_Ap = 0.;
    evaluate_residual();
    return precondition();
  }

  Measurement step() override
  {
    cycle.sweep({}, [&](const NodeIndex n, const PartialSums residual) {
      advance(residual.size(), alpha, beta, kept_z(n, residual), direction[n], system.solution[n]);
      system.interpolate_ties(n, system.solution[n]);
      Lookahead ahead = ahead_of(n, {&system.solution, &system.load});
      if (system.operators[system.tree.leaf_of(n)]->is_worth_fetching_ahead())
        ahead.add(direction[next(n)], residual.size());
      if constexpr (is_rounded)
        ahead.add(rounded->last_correction(NodeIndex(next(n))), residual.size());
      cycle.add_ascent_to(ahead, next(n));
      system.residual(n, system.solution, residual, ahead);
    });
    return precondition();
  }

private:
  static constexpr bool is_rounded = std::is_same_v<Number, float>;

  /// Between the two ways, z takes the place of a residual in double precision.
  const Number *kept_z(const NodeIndex n, const PartialSums residual) const
  {
    if constexpr (is_rounded)
      return rounded->last_correction(n);
    else
      return residual;
  }

  void find_products(const NodeIndex n,
                     const PatchOperator &matrix,
                     const PatchOperator &next_matrix,
                     const Number *z,
                     const Number *residual)
  {
    const int length = matrix.layout.vector_length;
    Lookahead ahead;
    ahead.add(direction[n], length).add(residual, length);
    cycle.add_descent_to(ahead, next(n));
    next_matrix.add_to(ahead);
    const BasicScratch<Number> Az(length);
    matrix.apply(z, Az, ahead);
    products[system.tree.leaf_of(n)] = search_products<Number>(length, z, Az, direction[n], residual);
  }

  /// Returns the unit of z and of the residual in those products.
  double find_all_products()
  {
    const LeafOperators &matrices = system.operators;
    if constexpr (is_rounded)
    {
      rounded->for_each_correction([&](const NodeIndex n, float *z, const float *residual) {
        system.interpolate_ties(n, z);
        find_products(n, rounded->for_floats(n, matrices), rounded->for_floats(NodeIndex(next(n)), matrices), z,
                      residual);
      });
      return rounded->unit();
    }
    else
    {
      const auto consume = [&](const NodeIndex n, const ConstComplete correction, const PartialSums residual) {
        const Scratch tied(correction.size());
        const double *z = system.has_ties ? tied.data() : correction.data();
        if (system.has_ties)
        {
          std::copy_n(correction.data(), correction.size(), tied.data());
          system.interpolate_ties(n, tied.data());
        }
        find_products(n, *matrices[system.tree.leaf_of(n)], *matrices[system.tree.nodes[next(n)].leaf], z, residual);
        std::copy_n(z, residual.size(), residual.data());
      };
      cycle.sweep(consume, {});
      return 1.;
    }
  }

  Measurement precondition()
  {
    const Magnitude norm = cycle.norm().local();
    const double unit = find_all_products();
    SearchProducts total;
    for (const SearchProducts &leaf : products)
      total = {total.z_r + leaf.z_r, total.z_Az + leaf.z_Az, total.p_Az + leaf.p_Az,
               std::max(total.largest_z, leaf.largest_z), total.p_r + leaf.p_r};
    Measurement measurement = reduce(norm, total);

    // If z is all but parallel to p, start afresh.
    beta = p_Ap > 0. ? -total.p_Az / p_Ap : 0.;
    if (total.z_Az + beta * total.p_Az <= 1e-10 * total.z_Az)
      beta = 0.;
    p_Ap = total.z_Az + beta * total.p_Az;

    // The last line search left r orthogonal to p only up to rounding. Near round-off, that rest would build up.
    const double slope = unit * (total.z_r + beta * total.p_r);
    alpha = p_Ap > 0. ? slope / p_Ap : 0.;
    if constexpr (is_rounded)
      rounded->expect_correction(unit * total.largest_z);
    measurement.step_size = std::abs(alpha) * total.largest_z;
    measurement.step_energy = alpha * slope;
    measurement.knows_its_step = true;
    return measurement;
  }

  /// The cycle, if it works in single precision.
  RoundedCycle *const rounded;

  BasicField<Number> direction;
  std::vector<SearchProducts> products;
  double alpha = 0;
  double beta = 0;
  double p_Ap = 0;
};
} // namespace

std::unique_ptr<Iteration> Iteration::create(const SolverParameters::Krylov kind, DiscreteSystem &system, Cycle &cycle)
{
  if (kind == SolverParameters::Krylov::none)
    return std::make_unique<Stationary>(system, cycle);
  if (dynamic_cast<RoundedCycle *>(&cycle) != nullptr)
    return std::make_unique<FlexibleCg<float>>(system, cycle);
  return std::make_unique<FlexibleCg<double>>(system, cycle);
}

Iteration::Measurement Iteration::reduce(const Magnitude &local, SearchProducts &products) const
{
  Measurement measurement;
  double squares = local.squares;
  double stop = system.stop != nullptr && system.stop->is_pending() ? 1. : 0.;
  measurement.residual.maximum = local.maximum;
  global_reduce({&products.z_r, &products.z_Az, &products.p_Az, &products.p_r, &squares},
                {&products.largest_z, &measurement.residual.maximum, &stop}, system.tree.communicator);
  ++system.tree.counters.reductions;
  measurement.residual.norm = std::sqrt(squares);
  measurement.stop_requested = stop > 0.;
  return measurement;
}
} // namespace adafac::internal
