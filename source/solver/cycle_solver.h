#pragma once

#include "solver/assembled_cycle.h"
#include "solver/fallback.h"
#include "solver/linearisation.h"
#include "solver/stopping_rule.h"

#include <memory>
#include <optional>
#include <string>

namespace adafac::internal
{
/// Iterates with a cycle. Its members say when to stop, when to fall back and when to linearise anew.
class CycleSolver : public MeshSolver
{
public:
  CycleSolver(DiscreteSystem &system,
              const SolverParameters &parameters,
              const Goal &goal,
              Monitor &monitor,
              LastResort assemble);

  Status solve() override;
  void forget_iteration() override { present.reset(); }
  std::string description() const override;
  Names names() const override { return {cycle_parameters.method, cycle ? cycle_parameters.smoother : "gauss-seidel"}; }

  /// As it was given or measured.
  std::optional<int> message_cost() const { return choice.parameters.message_cost; }

private:
  void build();
  void start();
  void step();
  void relinearise();

  /// Returns whether the solution has changed. The operators then follow it.
  bool level_weak_regions();
  void restart();

  DiscreteSystem &system;
  const SolverParameters parameters;
  Monitor &monitor;
  const LastResort assemble;

  const CycleChoice choice;
  StoppingRule rule;
  Fallback fallback;

  SolverParameters cycle_parameters;
  LeafOperators cycle_operators;
  std::unique_ptr<Cycle> cycle;
  std::unique_ptr<Iteration> iteration;
  std::optional<Iteration::Measurement> present;

  /// Only for a nonlinear problem.
  std::optional<Linearisation> linearisation;
  bool freshly_linearised = true;
};
} // namespace adafac::internal
