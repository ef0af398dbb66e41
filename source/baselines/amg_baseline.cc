#include "deal_ii/assembled_system.h"
#include "solver/cycle_solver.h"
#include "solver/solver_parameters.h"
#include "baselines/stock_solver.h"

#include <deal.II/lac/solver_cg.h>

#include <algorithm>
#include <memory>
#include <string>

namespace adafac::internal
{
namespace
{
template <int dim>
class AmgBaseline : public StockSolver
{
public:
  AmgBaseline(Discretization<dim> &system, const SolverParameters &parameters, Monitor &monitor)
    : StockSolver(system, parameters, monitor)
    , assembled(system, SparseInverse::Kind::aggregation)
  {}

  std::string description() const override
  {
    return "CG with Trilinos AMG on the assembled matrix, in the Euclidean norm";
  }

private:
  HostVector residual_of(const Field &iterate) const override
  {
    return assembled.gather(
      [&](const int leaf, double *values) { system.residual(system.tree.leaf_nodes[leaf], iterate, values); });
  }

  Field solve_for(const HostVector &residual, dealii::SolverControl &control) const override
  {
    HostVector solution;
    solution.reinit(residual);
    dealii::SolverCG<HostVector>(control).solve(assembled, solution, residual, assembled.preconditioner());
    Field correction(system.tree, Field::On::leaves);
    assembled.scatter(solution, correction);
    return correction;
  }

  const AssembledSystem<dim> assembled;
};

template <int dim>
LeafInverse make_leaf_inverse(const Discretization<dim> &system, const bool direct)
{
  return [&system, assembled = std::make_shared<const AssembledSystem<dim>>(
                     system, direct ? SparseInverse::Kind::direct : SparseInverse::Kind::classical)](
           const Field &residual, Field &correction) {
    const HostVector right_hand_side = assembled->gather([&](const int leaf, double *values) {
      std::copy_n(residual[system.tree.leaf_nodes[leaf]], system.tree.leaf(leaf).layout->vector_length, values);
    });
    HostVector solution;
    solution.reinit(right_hand_side);
    assembled->preconditioner().vmult(solution, right_hand_side);
    assembled->scatter(solution, correction);
  };
}
} // namespace

template <int dim>
std::unique_ptr<MeshSolver>
make_solver(Discretization<dim> &system, const SolverParameters &parameters, Monitor &monitor)
{
  if (parameters.method == amg_baseline)
    return std::make_unique<AmgBaseline<dim>>(system, parameters, monitor);
  if (parameters.method == gmg_baseline)
    return make_gmg_baseline(system, parameters, monitor);
  return std::make_unique<CycleSolver>(system, parameters, monitor,
                                       [&system](const bool direct) { return make_leaf_inverse(system, direct); });
}

template std::unique_ptr<MeshSolver> make_solver(Discretization<2> &, const SolverParameters &, Monitor &);
template std::unique_ptr<MeshSolver> make_solver(Discretization<3> &, const SolverParameters &, Monitor &);
} // namespace adafac::internal
