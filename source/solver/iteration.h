#pragma once

#include "multigrid/cycle.h"
#include "solver/discrete_system.h"
#include "solver/monitor.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace adafac::internal
{
/// Improves a system's solution with a cycle. The residual is always b - A u, never a recurrence that could drift from
/// it.
class Iteration
{
public:
  /// A stationary iteration or flexible CG.
  static std::unique_ptr<Iteration> create(SolverParameters::Krylov kind, DiscreteSystem &system, Cycle &cycle);

  /// Without a cycle: it corrects the defect with the finest level as a SparseLevel. The mesh must be regular.
  static std::unique_ptr<Iteration> create_sparse(DiscreteSystem &system, SolverParameters::Norm norm);

  explicit Iteration(DiscreteSystem &system)
    : system(system)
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

  /// If step() has returned the measurement of the iterate before, this waits for that of the present one.
  virtual std::optional<Measurement> catch_up() { return std::nullopt; }

  /// Of the last step, on all levels and ranks.
  virtual std::uint64_t n_updates() const = 0;
  virtual std::string coarse_solver_name() const = 0;

protected:
  /// Completes the cycle's norm over all ranks, along with the products.
  Measurement reduce(const Magnitude &local, SearchProducts &products) const;

  DiscreteSystem &system;
};
} // namespace adafac::internal
