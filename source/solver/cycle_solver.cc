#include "solver/cycle_solver.h"

#include "base/parallel.h"
#include "base/text.h"
#include "multigrid/methods.h"

#include <adafac/error.h>

#include <cmath>

namespace adafac::internal
{
namespace
{
/// Takes the correction from the assembled matrix, and from the sweep only the residual and its norm.
class AssembledCycle : public Cycle
{
public:
  AssembledCycle(const CycleInput &input, LeafInverse inverse)
    : Cycle(input)
    , inverse(std::move(inverse))
    , correction(tree, Field::On::leaves)
  {}

  std::string coarse_solver_name() const override { return "none"; }

private:
  void prepare_descent() override { inverse(residual, correction); }

  void descend(const int n, const double * /*parent_correction*/, double *result) override
  {
    if (tree.nodes[n].is_leaf())
      std::copy_n(correction[n], length(n), result);
  }

  bool restricts_whole_residual() const override { return false; }

  const LeafInverse inverse;
  Field correction;
};

/// By stage, for the summary and for the log.
constexpr std::array fallback_names{"", "multiplicative", "amg", "direct"};
constexpr std::array fallback_descriptions{"", "a V(1,1) cycle", "AMG on the assembled matrix", "a direct solver"};

/// The unknowns up to which a sparse factorisation takes seconds, and minutes.
std::uint64_t quick_to_factorise(const int dim)
{
  return dim == 2 ? 300000 : 20000;
}
std::uint64_t possible_to_factorise(const int dim)
{
  return dim == 2 ? 1100000 : 70000;
}
} // namespace

CycleSolver::CycleSolver(DiscreteSystem &system,
                         const SolverParameters &parameters,
                         Monitor &monitor,
                         std::function<LeafInverse(bool)> assemble)
  : system(system)
  , parameters(parameters)
  , monitor(monitor)
  , assemble(std::move(assemble))
  , choice(system.tree, system.operators, parameters)
  , rule(system, parameters, monitor)
{
  // What stalled on the last mesh would stall on this one.
  while (!monitor.fallback.empty() && stage < Stage::amg && fallback_names[static_cast<int>(stage)] != monitor.fallback)
    stage = next_stage();
  if (stage != Stage::chosen)
    monitor.fallback = fallback_names[static_cast<int>(stage)];
  build();
}

std::string CycleSolver::description() const
{
  if (stage > Stage::v_cycle)
    return std::string("CG with ") + fallback_descriptions[static_cast<int>(stage)];
  const int coarsest = cycle_parameters.coarsest_level - system.tree.base_level();
  std::string text = concatenate(
    cycle_parameters.method, " with ", cycle_parameters.smoother,
    stage == Stage::chosen && choice.tuning.single_precision ? " in single precision" : "",
    parameters.krylov == SolverParameters::Krylov::cg ? " under flexible CG" : "", " on levels ", coarsest, " to ",
    system.tree.finest_mesh_level(), ", ",
    parameters.transfer == SolverParameters::Transfer::boxmg ? "BoxMG" : "linear", " transfer, ",
    parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin ? "Galerkin" : "rediscretized",
    " operators, coarse solver: ", cycle->coarse_solver_name());
  for (std::size_t i = 0; i < choice.remarks.size() && stage == Stage::chosen; ++i)
    text += "\n    " + choice.remarks[i];
  return text;
}

void CycleSolver::build()
{
  iteration.reset();
  cycle.reset();
  cycle_operators = system.operators;
  cycle_parameters =
    stage == Stage::v_cycle ? CycleChoice::v_cycle(system.tree, system.operators, parameters) : choice.parameters;
  const CycleInput input{system.tree, cycle_operators, cycle_parameters, system.has_inactive_cells,
                         stage == Stage::chosen ? choice.tuning : CycleTuning()};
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
  milestone = present->residual.norm;
  milestone_cycle = monitor.cycles_on_mesh();
}

void CycleSolver::start()
{
  monitor.begin_mesh(system.n_unknowns);
  if (monitor.needs_reference() && !system.at_zero_guess)
  {
    Field iterate = std::exchange(system.solution, system.zero_guess());
    const Residual reference = Iteration::create(SolverParameters::Krylov::none, system, *cycle)->start().residual;
    monitor.set_reference(reference);
    if (reference.norm > 0.)
      system.solution = std::move(iterate);
  }
  restart();
  if (monitor.needs_reference() && system.at_zero_guess)
    monitor.set_reference(present->residual);
  system.at_zero_guess = false;

  linearised_residual = present->residual.norm;
  if (system.is_nonlinear())
    linearised_solution = system.solution;
  monitor.record(present->residual);
}

Status CycleSolver::solve()
{
  if (!present)
    start();
  while (true)
  {
    const Status status =
      monitor.judge(freshly_linearised ? rule.accuracy() : Status::running, present->stop_requested);
    if (status != Status::running || monitor.pause_is_due())
      return status;
    if (has_stalled())
      fall_back();
    step();
  }
}

void CycleSolver::step()
{
  const Counters before = system.tree.counters;
  present = iteration->step();
  rule.observe(*present);
  monitor.count_cycle(cycle->n_updates(), before, system.tree.counters);

  // CG needs a fixed operator for a few steps. A stationary cycle sees the nonlinear residual every time.
  if (system.is_nonlinear())
  {
    freshly_linearised = false;
    const double norm = present->residual.norm;
    if (monitor.relative(norm) < 1e6 && (parameters.krylov == SolverParameters::Krylov::none ||
                                         norm <= 0.1 * linearised_residual || rule.accuracy() != Status::running))
      relinearise();
  }
  monitor.record(present->residual);
}

void CycleSolver::take_relaxed_step()
{
  const auto shorten_step = [&](const double share) {
    for (const int n : system.tree.leaf_nodes)
      for (int i = 0; i < system.tree.nodes[n].layout->vector_length; ++i)
        system.solution[n][i] += (1. - share) * (linearised_solution[n][i] - system.solution[n][i]);
  };
  shorten_step(relaxation);

  // An unfinished solve may overshoot to where eps is not defined. If short steps do so too, the solution does.
  constexpr int most_halvings = 5;
  for (int halvings = 0;; ++halvings)
    try
    {
      system.update_operators();
      break;
    }
    catch (const Error &)
    {
      if (halvings == most_halvings)
        throw;
      shorten_step(0.5);
    }
  linearised_solution = system.solution;
}

void CycleSolver::relinearise()
{
  take_relaxed_step();

  // The coarse operators may lag, as A_l I u cancels in FAS whatever they are. HTMG needs them to match.
  if (parameters.formulation == SolverParameters::Formulation::htmg || operators_have_drifted())
    build();
  restart();

  const bool overshot = present->residual.norm > linearised_residual;
  relaxation = overshot ? std::max(0.1, 0.5 * relaxation) : std::min(1., 1.2 * relaxation);
  linearised_residual = present->residual.norm;
  freshly_linearised = true;
}

bool CycleSolver::operators_have_drifted() const
{
  double drift = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    const PatchLayout &layout = *system.tree.leaf(leaf).layout;
    const Scratch then(layout.vector_length);
    const Scratch now(layout.vector_length);
    cycle_operators[leaf]->write_diagonal(then);
    system.operators[leaf]->write_diagonal(now);
    for (const int slot : layout.vertex_slots)
      if (then[slot] > 0.)
        drift = std::max(drift, std::abs(now[slot] / then[slot] - 1.));
  }
  return global_maximum(drift, system.tree.communicator) > 0.1;
}

bool CycleSolver::has_stalled()
{
  if (present->residual.norm < 0.1 * milestone)
  {
    milestone = present->residual.norm;
    milestone_cycle = monitor.cycles_on_mesh();
  }

  // A cycle that is not symmetric can stop CG dead, where a symmetric one only has plateaus.
  const int patience = stage == Stage::chosen && !is_symmetric(cycle_parameters.method) ? 16 : 32;
  return choice.may_fall_back && monitor.cycles_on_mesh() - milestone_cycle >= patience;
}

CycleSolver::Stage CycleSolver::next_stage() const
{
  if (stage == Stage::chosen && choice.parameters.method != "multiplicative")
    return Stage::v_cycle;
  if (stage <= Stage::v_cycle)
    return system.n_unknowns <= quick_to_factorise(system.tree.dim) ? Stage::direct : Stage::amg;
  return system.n_unknowns <= possible_to_factorise(system.tree.dim) ? Stage::direct : stage;
}

void CycleSolver::fall_back()
{
  milestone = present->residual.norm;
  milestone_cycle = monitor.cycles_on_mesh();
  if (next_stage() == stage)
    return;
  stage = next_stage();
  monitor.fallback = fallback_names[static_cast<int>(stage)];
  monitor.log << "  The iteration has stalled. Falling back to CG with "
              << fallback_descriptions[static_cast<int>(stage)] << '.' << std::endl;
  build();
  restart();
}
} // namespace adafac::internal
