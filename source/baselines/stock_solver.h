#pragma once

#include "deal_ii/host_dofs.h"
#include "discretization/discretization.h"
#include "solver/monitor.h"

#include <deal.II/lac/solver_control.h>

#include <memory>

namespace adafac::internal
{
/// A baseline: deal.II's CG with a stock preconditioner, on the same discrete problem and under the same monitor.
class StockSolver : public MeshSolver
{
public:
  StockSolver(DiscreteSystem &system, const SolverParameters &parameters, Monitor &monitor)
    : system(system)
    , parameters(parameters)
    , monitor(monitor)
  {}

  Status solve() final;
  void forget_iteration() final { started = false; }
  Names names() const final { return {parameters.method, ""}; }

protected:
  /// The assembled residual of an iterate.
  virtual HostVector residual_of(const Field &iterate) const = 0;

  /// Runs CG from zero on a residual, and returns the result on the leaves.
  virtual Field solve_for(const HostVector &residual, dealii::SolverControl &control) const = 0;

  DiscreteSystem &system;

private:
  class Control;

  const SolverParameters &parameters;
  Monitor &monitor;
  bool started = false;
};

template <int dim>
std::unique_ptr<MeshSolver>
make_gmg_baseline(Discretization<dim> &system, const SolverParameters &parameters, Monitor &monitor);
} // namespace adafac::internal
