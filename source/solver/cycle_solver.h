#pragma once

#include "multigrid/cycle_choice.h"
#include "solver/stopping_rule.h"

namespace adafac::internal
{
/// Turns the partial residual on the leaves into a continuous correction there.
using LeafInverse = std::function<void(const Field &residual, Field &correction)>;

/// Drives a cycle to convergence: it relinearises, and falls back when CG stalls.
class CycleSolver : public MeshSolver
{
public:
  /// `assemble` makes a direct solver or an AMG cycle for the present operators.
  CycleSolver(DiscreteSystem &system,
              const SolverParameters &parameters,
              Monitor &monitor,
              std::function<LeafInverse(bool direct)> assemble);

  Status solve() override;
  std::string description() const override;
  Names names() const override { return {cycle_parameters.method, cycle_parameters.smoother}; }

private:
  enum class Stage
  {
    chosen,
    v_cycle,
    amg,
    direct
  };

  void build();
  void start();
  void step();
  void take_relaxed_step();
  void relinearise();
  bool operators_have_drifted() const;

  void restart();

  /// The next one that suits the size of the problem, or the present one if there is none.
  Stage next_stage() const;
  bool has_stalled();
  void fall_back();

  DiscreteSystem &system;
  const SolverParameters &parameters;
  Monitor &monitor;
  const std::function<LeafInverse(bool)> assemble;

  const CycleChoice choice;
  StoppingRule rule;

  Stage stage = Stage::chosen;
  SolverParameters cycle_parameters;
  LeafOperators cycle_operators;
  std::unique_ptr<Cycle> cycle;
  std::unique_ptr<Iteration> iteration;
  std::optional<Iteration::Measurement> present;

  /// The last residual that was real progress, and when.
  double milestone = 0;
  int milestone_cycle = 0;

  /// For eps(u): the solution and residual at the last linearisation, and the share of the next step to take.
  bool freshly_linearised = true;
  Field linearised_solution;
  double linearised_residual = 0;
  double relaxation = 1;
};
} // namespace adafac::internal
