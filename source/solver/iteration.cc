#include "solver/iteration.h"

#include <cmath>
#include <vector>

namespace adafac::internal
{
namespace
{
/// u += B (b - A u), in one fused sweep.
class Stationary : public Iteration
{
public:
  using Iteration::Iteration;

  Measurement start() override
  {
    evaluate_residual();
    return measure();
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
      });
    return measure();
  }

private:
  Measurement measure() const
  {
    SearchProducts none;
    return reduce(cycle.norm().local(), none);
  }
};

/**
 * Each direction is made A-orthogonal to the previous one, with an exact line search. The way down yields z = B r and
 * all dot products; after one reduction, the way up updates the direction and the solution and restricts the new
 * residual.
 */
class FlexibleCg : public Iteration
{
public:
  FlexibleCg(DiscreteSystem &system, Cycle &cycle)
    : Iteration(system, cycle)
    , direction(system.tree, Field::On::leaves)
    , products(system.tree.n_leaves())
  {}

  Measurement start() override
  {
    p_Ap = 0.;
    cycle.expect_correction(0.);
    evaluate_residual();
    return precondition();
  }

  Measurement step() override
  {
    cycle.sweep({}, [&](const NodeIndex n, const PartialSums z_then_residual) {
      advance(system.tree.nodes[n].layout->vector_length, alpha, beta, z_then_residual, direction[n],
              system.solution[n]);
      Lookahead ahead = ahead_of(n, {&system.solution, &direction, &system.load});
      cycle.add_ascent_to(ahead, next(n));
      system.residual(n, system.solution, z_then_residual, ahead);
    });
    return precondition();
  }

private:
  Measurement precondition()
  {
    const Magnitude norm = cycle.norm().local();
    cycle.sweep(
      [&](const NodeIndex n, ConstComplete z, const PartialSums residual) {
        const PatchTree::Node &node = system.tree.nodes[n];
        const Scratch Az(node.layout->vector_length);
        const int length = node.layout->vector_length;
        const Scratch tied(length);
        if (system.has_ties)
        {
          std::copy_n(z.data(), length, tied.data());
          system.interpolate_ties(n, tied);
          z = ConstComplete(tied, length);
        }
        Lookahead ahead;
        ahead.add(direction[n], length).add(residual.data(), length);
        cycle.add_descent_to(ahead, next(n));
        cycle.apply_to_correction(n, system.operators, z, PartialSums(Az, length), ahead);
        products[node.leaf] = search_products(length, z, Az, direction[n], residual);
      },
      {});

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
    const double slope = total.z_r + beta * total.p_r;
    alpha = p_Ap > 0. ? slope / p_Ap : 0.;
    cycle.expect_correction(total.largest_z);
    measurement.step_size = std::abs(alpha) * total.largest_z;
    measurement.step_energy = alpha * slope;
    return measurement;
  }

  Field direction;
  std::vector<SearchProducts> products;
  double alpha = 0;
  double beta = 0;
  double p_Ap = 0;
};
} // namespace

std::unique_ptr<Iteration> Iteration::create(const SolverParameters::Krylov kind, DiscreteSystem &system, Cycle &cycle)
{
  if (kind == SolverParameters::Krylov::cg)
    return std::make_unique<FlexibleCg>(system, cycle);
  return std::make_unique<Stationary>(system, cycle);
}

Lookahead Iteration::ahead_of(const int n, const std::initializer_list<const Field *> fields) const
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

void Iteration::evaluate_residual()
{
  cycle.sweep({},
              [&](const NodeIndex n, const PartialSums residual) { system.residual(n, system.solution, residual); });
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
