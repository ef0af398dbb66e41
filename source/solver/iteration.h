#pragma once

#include "multigrid/cycle.h"
#include "solver/discrete_system.h"
#include "solver/monitor.h"

#include <algorithm>
#include <memory>

namespace adafac::internal
{
/// Improves a system's solution with a cycle. The residual is always b - A u, never a recurrence that could drift from
/// it.
class Iteration
{
public:
  /// A stationary iteration or flexible CG.
  static std::unique_ptr<Iteration> create(SolverParameters::Krylov kind, DiscreteSystem &system, Cycle &cycle);

  Iteration(DiscreteSystem &system, Cycle &cycle)
    : system(system)
    , cycle(cycle)
  {}
  virtual ~Iteration() = default;

  struct Measurement
  {
    Residual residual;

    /// By any rank.
    bool stop_requested = false;

    /// What CG knows of its next step: the largest change of the preconditioned residual's part in it, and its energy.
    double step_size = 0;
    double step_energy = 0;
    bool knows_its_step = false;
  };

  /// Starts from the present solution and operators.
  virtual Measurement start() = 0;

  /// One cycle, with one global reduction.
  virtual Measurement step() = 0;

protected:
  void evaluate_residual();

  /// The leaf that the sweep mostly visits next, or the same one.
  int next(const int node) const
  {
    return system.tree.leaf_nodes[std::min(system.tree.nodes[node].leaf + 1, system.tree.n_leaves() - 1)];
  }

  /// Its operator, and its vectors in the given fields.
  Lookahead ahead_of(int node, std::initializer_list<const Field *> fields) const;

  /// Completes the cycle's norm over all ranks, along with the products.
  Measurement reduce(const Magnitude &local, SearchProducts &products) const;

  DiscreteSystem &system;
  Cycle &cycle;
};
} // namespace adafac::internal
