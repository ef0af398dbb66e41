#include "solver/iteration.h"

#include "base/parallel.h"
#include "base/stop_request.h"

#include <cmath>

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
      [&](const int n, const double *correction, double *) {
        add_scaled(system.tree.nodes[n].layout->vector_length, 1., correction, system.solution[n]);
      },
      [&](const int n, double *residual) {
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
    cycle.sweep({}, [&](const int n, double *z_then_residual) {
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
      [&](const int n, const double *z, double *residual) {
        const PatchTree::Node &node = system.tree.nodes[n];
        const Scratch Az(node.layout->vector_length);
        const int length = node.layout->vector_length;
        Lookahead ahead;
        ahead.add(direction[n], length).add(residual, length);
        cycle.add_descent_to(ahead, next(n));
        cycle.apply_to_correction(n, system.operators, z, Az, ahead);
        products[node.leaf] = search_products(length, z, Az, direction[n], residual);
      },
      {});

    SearchProducts total;
    for (const SearchProducts &leaf : products)
      total = {total.z_r + leaf.z_r, total.z_Az + leaf.z_Az, total.p_Az + leaf.p_Az,
               std::max(total.largest_z, leaf.largest_z)};
    Measurement measurement = reduce(norm, total);

    // The last line search left r orthogonal to p. If z is all but parallel to p, start afresh.
    beta = p_Ap > 0. ? -total.p_Az / p_Ap : 0.;
    if (total.z_Az + beta * total.p_Az <= 1e-10 * total.z_Az)
      beta = 0.;
    p_Ap = total.z_Az + beta * total.p_Az;
    alpha = p_Ap > 0. ? total.z_r / p_Ap : 0.;
    cycle.expect_correction(total.largest_z);
    measurement.step_size = std::abs(alpha) * total.largest_z;
    measurement.step_energy = alpha * total.z_r;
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
  for (const Field *field : fields)
    ahead.add(field->or_null(next(n)), node.layout->vector_length);
  system.operators[node.leaf]->add_to(ahead);
  return ahead;
}

void Iteration::evaluate_residual()
{
  cycle.sweep({}, [&](const int n, double *residual) { system.residual(n, system.solution, residual); });
}

Iteration::Measurement Iteration::reduce(const Magnitude &local, SearchProducts &products) const
{
  constexpr std::size_t n_sums = 4;
  std::vector<double> values{products.z_r,       products.z_Az, products.p_Az,           local.squares,
                             products.largest_z, local.maximum, stop_requested ? 1. : 0.};
  global_reduce(values, n_sums, system.tree.communicator);
  ++system.tree.counters.reductions;
  products = {values[0], values[1], values[2], values[4]};
  return {{std::sqrt(values[3]), values[5]}, values[6] > 0.};
}
} // namespace adafac::internal
