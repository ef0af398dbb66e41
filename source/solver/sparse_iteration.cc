#include "multigrid/sparse_level.h"
#include "solver/iteration.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The residual still comes from the patches, whose differences of u keep more digits than the matrix would.
class SparseIteration : public Iteration
{
public:
  SparseIteration(DiscreteSystem &system, const SolverParameters::Norm norm)
    : Iteration(system)
    , level(
        system.tree,
        system.tree.n_levels() - 1,
        [&](const int n) -> const PatchOperator & { return *system.operators[system.tree.nodes[n].leaf]; },
        system.has_inactive_cells,
        SolverParameters::CoarseSolver::automatic)
    , divisors(level.matrix().diagonal())
    , residual(level.matrix().partitioner)
  {
    if (norm != SolverParameters::Norm::scaled)
      divisors = 1.;
  }

  Measurement start() override
  {
    SearchProducts none;
    return reduce(evaluate_residual(), none);
  }

  Measurement step() override
  {
    SparseLevel::Vector correction(level.matrix().partitioner);
    SparseLevel::Vector rest(residual);
    n_cycles = level.solve(correction, rest, reduction);
    SearchProducts products;
    for (unsigned int i = 0; i < correction.locally_owned_size(); ++i)
    {
      products.z_r += correction.local_element(i) * residual.local_element(i);
      products.largest_z = std::max(products.largest_z, std::abs(correction.local_element(i)));
    }
    correction.update_ghost_values();
    level.for_each_vertex([&](const int n, const int slot, const unsigned int row) {
      system.solution[n][slot] += correction.local_element(row);
    });

    // The next step is about as much shorter as this one has gained.
    Measurement measurement = reduce(evaluate_residual(), products);
    measurement.step_size = reduction * products.largest_z;
    measurement.step_energy = reduction * reduction * std::abs(products.z_r);
    return measurement;
  }

  std::uint64_t n_updates() const override { return 2 * system.n_unknowns * n_cycles; }
  std::string coarse_solver_name() const override { return level.name(reduction); }

private:
  /// Three steps then meet the default tolerance.
  static constexpr double reduction = 1e-3;

  Magnitude evaluate_residual()
  {
    ++system.tree.counters.sweeps;
    ++system.tree.counters.exchanges;
    residual = 0.;
    const Scratch partial(system.tree.n_leaves() > 0 ? system.tree.leaf(0).layout->vector_length : 0);
    int evaluated = -1;
    level.for_each_vertex([&](const int n, const int slot, const unsigned int row) {
      if (std::exchange(evaluated, n) != n)
        system.residual(n, system.solution, partial);
      residual.local_element(row) += partial[slot];
    });
    residual.compress(dealii::VectorOperation::add);

    Magnitude local;
    for (unsigned int i = 0; i < residual.locally_owned_size(); ++i)
    {
      const double value = std::abs(residual.local_element(i) / divisors.local_element(i));
      local = {local.squares + value * value, std::max(local.maximum, value)};
    }
    return local;
  }

  SparseLevel level;
  SparseLevel::Vector divisors;
  SparseLevel::Vector residual;
  int n_cycles = 0;
};
} // namespace

std::unique_ptr<Iteration> Iteration::create_sparse(DiscreteSystem &system, const SolverParameters::Norm norm)
{
  return std::make_unique<SparseIteration>(system, norm);
}
} // namespace adafac::internal
