#include "baselines/baselines.h"

#include "baselines/stock_solver.h"
#include "deal_ii/assembled_system.h"
#include "solver/solver_parameters.h"

#include <deal.II/lac/solver_cg.h>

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
} // namespace

void adjust_to_baseline(Parameters &parameters)
{
  require(parameters.solver.method != gmg_baseline || parameters.mesh.subdivision_factor == 2,
          "Solver/Method = cg-gmg needs Mesh/Subdivision factor = 2, because deal.II's multigrid only bisects.");
  if (is_baseline(parameters.solver))
    parameters.solver.norm = SolverParameters::Norm::euclidean;
}

SolverNeeds needs_of(const Parameters &parameters)
{
  return {parameters.solver.method == gmg_baseline, !is_baseline(parameters.solver) ? 0.
                                                    : parameters.dimension == 2     ? 900.
                                                                                    : 2000.};
}

template <int dim>
void check_for_baseline(const Problem<dim> &problem, const SolverParameters &solver)
{
  const BoundaryConditions &conditions = problem.conditions;
  require(solver.method != gmg_baseline ||
            (problem.has_box_operators() && !problem.coefficient->is_anisotropic() && problem.reaction.is_zero() &&
             problem.is_steady() && !problem.domain.has_curved_cells && problem.domain.is_even() &&
             problem.domain.periodic_axes.empty() && conditions.has(BoundaryCondition::Kind::dirichlet) &&
             !conditions.has(BoundaryCondition::Kind::robin) && !conditions.has_interior_faces),
          "Solver/Method = cg-gmg needs a scalar eps, Cartesian coordinates, a Dirichlet boundary, cells that are "
          "neither curved nor of uneven widths, and no reaction, time, Robin, interior, periodic or custom term. Use "
          "cg-amg as the baseline.");
  require(!is_baseline(solver) || !problem.is_nonlinear(), "Solver/Method = ", solver.method,
          " is for linear problems, but the coefficient or the data depend on u. Use a multigrid cycle.");
}

template <int dim>
std::unique_ptr<MeshSolver>
make_baseline(Discretization<dim> &system, const SolverParameters &parameters, Monitor &monitor)
{
  Assert(is_baseline(parameters), dealii::ExcInternalError());
  if (parameters.method == amg_baseline)
    return std::make_unique<AmgBaseline<dim>>(system, parameters, monitor);
  return make_gmg_baseline(system, parameters, monitor);
}

template void check_for_baseline(const Problem<2> &, const SolverParameters &);
template void check_for_baseline(const Problem<3> &, const SolverParameters &);
template std::unique_ptr<MeshSolver> make_baseline(Discretization<2> &, const SolverParameters &, Monitor &);
template std::unique_ptr<MeshSolver> make_baseline(Discretization<3> &, const SolverParameters &, Monitor &);
} // namespace adafac::internal
