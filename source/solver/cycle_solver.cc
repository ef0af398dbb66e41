#include "solver/cycle_solver.h"

#include "multigrid/methods.h"
#include "solver/solver_parameters.h"

#include <cmath>
#include <utility>

namespace adafac::internal
{
using Stage = Fallback::Stage;

CycleSolver::CycleSolver(
  DiscreteSystem &system, const SolverParameters &parameters, const Goal &goal, Monitor &monitor, LastResort assemble)
  : system(system)
  , parameters(parameters)
  , monitor(monitor)
  , assemble(std::move(assemble))
  , choice(system.tree, system.operators, parameters)
  , rule(system, goal, parameters.norm, monitor)
  , fallback(system, choice, monitor)
{
  build();
}

std::string CycleSolver::description() const
{
  const Stage stage = fallback.stage();
  if (stage > Stage::v_cycle)
    return fallback.description();
  if (!cycle)
    return "multiplicative on sparse matrices, since the mesh has many coarse cells and few levels: " +
           iteration->coarse_solver_name();
  const int coarsest = cycle_parameters.coarsest_level - system.tree.base_level();
  std::string text = concatenate(
    cycle_parameters.method, method_named(cycle_parameters.method).smooths ? " with " + cycle_parameters.smoother : "",
    stage == Stage::chosen && fallback.tuning.single_precision ? " in single precision" : "",
    parameters.krylov == SolverParameters::Krylov::cg ? " under flexible CG" : "", " on levels ", coarsest, " to ",
    system.tree.finest_mesh_level(), ", ",
    stage == Stage::chosen && fallback.tuning.aggregates       ? "twice on each by aggregation, "
    : parameters.transfer == SolverParameters::Transfer::boxmg ? "BoxMG transfer, "
                                                               : "linear transfer, ",
    parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin ? "Galerkin"
                                                                               : name_of(parameters.coarse_operators),
    " operators, coarse solver: ", iteration->coarse_solver_name());
  if (parameters.asynchronous)
    text += cycle->has_late_levels()
              ? "\n    The levels that ranks share are one cycle late, and so are the residuals below."
              : "\n    No level is late, since the ranks share none that is far from the leaves.";
  for (std::size_t i = 0; i < choice.remarks.size() && stage == Stage::chosen; ++i)
    text += "\n    " + choice.remarks[i];
  return text;
}

void CycleSolver::build()
{
  const Stage stage = fallback.stage();
  iteration.reset();
  cycle.reset();
  cycle_operators = system.operators;
  if (stage == Stage::chosen && choice.takes_sparse_levels && system.n_unknowns > 0)
  {
    cycle_parameters = choice.parameters;
    iteration = Iteration::create_sparse(system, parameters.norm);
    return;
  }
  cycle_parameters =
    stage == Stage::v_cycle ? CycleChoice::v_cycle(system.tree, system.operators, parameters) : choice.parameters;
  const CycleInput input{system.tree, cycle_operators, cycle_parameters, system.has_inactive_cells,
                         stage == Stage::chosen ? fallback.tuning : CycleTuning()};
  cycle = stage <= Stage::v_cycle ? make_cycle(input)
                                  : std::make_unique<AssembledCycle>(input, assemble(stage == Stage::direct));
  if (parameters.formulation == SolverParameters::Formulation::htmg)
    cycle->use_htmg(system.solution, system.load);
  iteration = Iteration::create(parameters.krylov, system, *cycle);
}

void CycleSolver::restart()
{
  present = iteration->start();
  rule.forget();
  rule.observe(*present);
  fallback.watch_from(present->residual.norm);
}

void CycleSolver::start()
{
  Assert(!system.solution.empty(), dealii::ExcMessage("The solution must hold the Dirichlet values."));
  monitor.begin_mesh(system.n_unknowns, system.is_nonlinear() || parameters.krylov == SolverParameters::Krylov::none);
  monitor.is_nonlinear = system.is_nonlinear();
  linearisation.reset();
  if (system.is_nonlinear())
    linearisation.emplace(system);
  if (level_weak_regions())
    system.at_zero_guess = false;
  if (monitor.needs_reference() && !system.at_zero_guess)
  {
    Field iterate = std::exchange(system.solution, system.zero_guess());
    const Residual reference =
      (cycle ? Iteration::create(SolverParameters::Krylov::none, system, *cycle)->start() : iteration->start())
        .residual;
    monitor.set_reference(reference);
    if (reference.norm > 0. || system.has_nonlinear_data())
      system.solution = std::move(iterate);
  }
  restart();

  // Data in u may vanish at zero, and still have a solution elsewhere.
  if ((monitor.needs_reference() && system.at_zero_guess) || !monitor.has_reference())
    monitor.set_reference(present->residual);
  system.at_zero_guess = false;

  if (linearisation)
    linearisation->judge_step(present->residual.norm);
  monitor.record(present->residual);
}

Status CycleSolver::solve()
{
  if (!present)
    start();
  while (true)
  {
    const Status status = monitor.judge(freshly_linearised ? rule.accuracy() : Status::running,
                                        std::exchange(present->stop_requested, false));
    monitor.energy = rule.found_energy();
    if (const auto late = status != Status::running ? iteration->catch_up() : std::nullopt)
    {
      // The verdict must be on the iterate that is handed out.
      present = late;
      present->stop_requested = present->stop_requested || status == Status::interrupted;
      rule.observe(*present);
      monitor.record(present->residual);
      continue;
    }
    if (status != Status::running || monitor.pause_is_due())
      return status;
    if (rule.doubts_the_residual() && level_weak_regions())
      restart();
    while (fallback.moves_on(present->residual.norm, std::isfinite(present->step_energy)))
    {
      build();
      restart();
    }
    step();
  }
}

void CycleSolver::step()
{
  const Counters before = system.tree.counters;
  present = iteration->step();
  rule.observe(*present);
  monitor.count_cycle(iteration->n_updates(), before, system.tree.counters);

  // CG needs a fixed operator for a few steps. A stationary cycle sees the nonlinear residual every time.
  if (linearisation)
  {
    freshly_linearised = false;
    const double norm = present->residual.norm;
    if (!monitor.has_diverged(norm) && (parameters.krylov == SolverParameters::Krylov::none ||
                                        linearisation->is_due(norm) || rule.accuracy() != Status::running))
    {
      relinearise();
      restart();
      linearisation->judge_step(present->residual.norm);
    }
  }
  monitor.record(present->residual);
}

void CycleSolver::relinearise()
{
  Assert(linearisation.has_value(), dealii::ExcMessage("The problem is linear."));
  linearisation->update_operators();
  monitor.obstacle = linearisation->obstacle;

  // The coarse operators may lag, as A_l I u cancels in FAS whatever they are. HTMG needs them to match.
  if (parameters.formulation == SolverParameters::Formulation::htmg ||
      operators_have_drifted(system.tree, cycle_operators, system.operators))
    build();
  freshly_linearised = true;
}

bool CycleSolver::level_weak_regions()
{
  const bool has_changed = system.level_weak_regions();
  if (has_changed && linearisation)
    relinearise();
  return has_changed;
}
} // namespace adafac::internal
