#include "solver/solver_parameters.h"

#include "multigrid/cycle_choice.h"
#include "multigrid/methods.h"

#include <deal.II/base/parameter_handler.h>

namespace adafac
{
using namespace internal;

void SolverParameters::add_parameters(dealii::ParameterHandler &handler)
{
  std::vector<std::string> methods = Methods::names();
  std::vector<std::string> smoothers = SmootherKinds::names();
  methods.insert(methods.begin(), automatic_choice);
  smoothers.insert(smoothers.begin(), automatic_choice);
  methods.insert(methods.end(), {amg_baseline, gmg_baseline});
  ParameterSection section(handler, "Solver");
  section.add("Method", bind::choice(method, methods),
              "The cycle. auto chooses by the size and the cost of a message. cg-amg and cg-gmg are CG with Trilinos "
              "AMG and with deal.II's multigrid, and always use the euclidean norm." +
                describe_plugins(Methods::infos()));
  section.add(
    "Smoother", bind::choice(smoother, smoothers),
    "l1-jacobi is safe for any operator. lines solves along the grid lines of every axis, and strong-lines "
    "along those that couple strongly. auto follows the anisotropy if the cycle is symmetric and under CG, and "
    "is jacobi otherwise.");
  section.add("Auxiliary restriction", bind::choice(auxiliary_restriction, {"exact", "truncated"}),
              "For adafac-jac with jacobi; other smoothers take exact. That costs a second sweep and exchange, and is "
              "more robust without CG.");
  section.add("Transfer", bind::choice(transfer, {"boxmg", "linear"}),
              "The prolongation. boxmg follows the operator. Method = auto may take aggregation for it, and says so.");
  section.add("Coarse operators", bind::choice(coarse_operators, coarse_operator_names),
              "rediscretized averages eps. sampled takes it at the centre of a coarse cell, which needs k = 3 and is "
              "unsafe at jumps. Both need a scalar eps on axis-aligned cells with no other term.");
  section.add("Formulation", bind::choice(formulation, {"fas", "htmg"}),
              "How coarse right-hand sides are formed. htmg needs Galerkin operators and has no effect on afacc and "
              "multiplicative.");
  section.add("Krylov", bind::choice(krylov, {"cg", "none"}), "cg is flexible CG; none repeats the cycle.");
  section.add("Asynchronous", bind::boolean(asynchronous),
              "The coarse levels that ranks share work on the last cycle's residual, and no rank waits for them or for "
              "the norm. It needs a linear problem, adafac-jac, Krylov = none and a point smoother.");
  section.add("Message cost", bind::integer_or_auto(message_cost, 0, 1 << 30),
              "For Method = auto on several ranks: to how many unknowns a rank applies the operator while one message "
              "travels. auto measures it, and parameters.prm keeps what it found.");
  section.add("Damping",
              bind::number(damping, "a number above 0 and at most 2", [](const double x) { return x > 0 && x <= 2; }),
              "The weight of the smoother jacobi. Changing it makes auto choose that smoother.");
  section.add("Pre-smoothing", bind::integer(pre_smoothing, 0, 100),
              "Steps of multiplicative before the coarse correction.");
  section.add("Post-smoothing", bind::integer(post_smoothing, 0, 100), "And after it.");
  section.add(
    "Coarsest level", bind::integer(coarsest_level, 0, 100),
    "The cycle ends on this level, which is at most the initial one. With 0 and Coarse solver = auto, it goes "
    "on below a box of many subdivisions.");
  section.add(
    "Coarse solver", bind::choice(coarse_solver, {"auto", "jacobi", "direct", "amg"}),
    "On that level. amg is Trilinos's. auto is direct up to 50,000 unknowns in 2D and 5,000 in 3D. Beyond, it "
    "coarsens as far as the mesh tells it how, and ends with hypre's BoomerAMG if the build has that.");
  section.add("Kernel", bind::choice(kernel, {"auto", "tuned", "fe-evaluation"}),
              "tuned serves axis-aligned cells. auto takes it where it applies, and elsewhere assembles stencils. "
              "fe-evaluation applies FEEvaluation in every cycle.");
  section.add("Precision", bind::choice(precision, {"auto", "double"}),
              "With auto, the V-cycle of Method = auto works in single precision where that is safe. The solution and "
              "its residual are always computed in double precision.");
  section.add("Norm", bind::choice(norm, {"scaled", "paper", "euclidean"}),
              "Of the residual r: scaled takes r over the diagonal, and paper weights its squares by the cell volume. "
              "Only scaled guards against errors that hide where eps or the cells are small.");
  section.add("Tolerance",
              bind::number(tolerance, "a number from 0 to below 1", [](const double x) { return x >= 0 && x < 1; }),
              "For the relative residual. Reaching round-off counts too.");
  section.add("Maximum cycles", bind::integer(maximum_cycles, 0, 1000000000),
              "Per mesh if each mesh is solved, and otherwise in all.");
  section.add("Initial guess", bind::expression(initial_guess),
              "Where the iteration starts. Empty is 0, or the middle of the boundary data if any law uses u.");
  section.add("Fallback", bind::boolean(fallback),
              "If auto or adafac-jac stalls under CG, go on with a stronger V-cycle, and then with a direct solver or "
              "AMG on the assembled matrix.");
  section.add("Verify", bind::boolean(verify),
              "Recompute the final residual without the solver's kernels, and fail if it is larger.");
  section.add("Threads", bind::integer(threads, 1, 1024), "Per rank.");
  section.add_plugins(Methods::infos(), plugins);
}

SolverParameters internal::checked_solver_parameters(SolverParameters solver)
{
  dealii::ParameterHandler handler;
  solver.add_parameters(handler);
  if (is_baseline(solver))
    return solver;
  require(solver.formulation != SolverParameters::Formulation::htmg ||
            solver.coarse_operators == SolverParameters::CoarseOperators::galerkin,
          "Solver/Formulation = htmg with Solver/Coarse operators = ", name_of(solver.coarse_operators),
          " would converge to a wrong solution. Use fas or galerkin.");
  require(!solver.asynchronous || (solver.krylov == SolverParameters::Krylov::none && !solves_lines(solver.smoother) &&
                                   (solver.method == automatic_choice || solver.method == "adafac-jac")),
          "Solver/Asynchronous = true needs Solver/Method = adafac-jac, Solver/Krylov = none and a point smoother.");
  if (solver.method != automatic_choice && method_named(solver.method).check)
    method_named(solver.method).check(solver);
  return solver;
}
} // namespace adafac
