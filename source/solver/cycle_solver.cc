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
  , v_cycle_parameters(parameters)
{
  v_cycle_parameters.method = "multiplicative";
  v_cycle_parameters.pre_smoothing = v_cycle_parameters.post_smoothing = 1;
  build();
}

std::string CycleSolver::description() const
{
  return concatenate(parameters.method, parameters.krylov == SolverParameters::Krylov::cg ? " under flexible CG" : "",
                     " on levels ", parameters.coarsest_level, " to ", system.tree.n_levels() - 1, ", ",
                     parameters.transfer == SolverParameters::Transfer::boxmg ? "BoxMG" : "linear", " transfer, ",
                     parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin ? "Galerkin"
                                                                                                : "rediscretized",
                     " operators, coarse solver: ", cycle->coarse_solver_name());
}

void CycleSolver::build()
{
  iteration.reset();
  cycle.reset();
  cycle_operators = system.operators;
  const CycleInput input{system.tree, cycle_operators, stage == Stage::v_cycle ? v_cycle_parameters : parameters};
  cycle = stage == Stage::chosen || stage == Stage::v_cycle
            ? make_cycle(input)
            : std::make_unique<AssembledCycle>(input, assemble(stage == Stage::direct));
  if (parameters.formulation == SolverParameters::Formulation::htmg)
    cycle->use_htmg(system.solution, system.load);
  iteration = Iteration::create(parameters.krylov, system, *cycle);
}

void CycleSolver::start()
{
  monitor.begin_mesh(system.tree.n_unknowns());
  if (monitor.needs_reference() && !system.at_zero_guess)
  {
    Field iterate = std::exchange(system.solution, system.zero_guess());
    const Residual reference = Iteration::create(SolverParameters::Krylov::none, system, *cycle)->start().residual;
    monitor.set_reference(reference);
    if (reference.norm > 0.)
      system.solution = std::move(iterate);
  }
  present = iteration->start();
  if (monitor.needs_reference() && system.at_zero_guess)
    monitor.set_reference(present->residual);
  system.at_zero_guess = false;

  milestone = linearised_residual = present->residual.norm;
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
    const Status status = monitor.judge(freshly_linearised ? accuracy() : Status::running, present->stop_requested);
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
  monitor.count_cycle(cycle->n_updates(), before, system.tree.counters);

  // CG needs a fixed operator for a few steps. A stationary cycle sees the nonlinear residual every time.
  if (system.is_nonlinear())
  {
    freshly_linearised = false;
    const double norm = present->residual.norm;
    if (monitor.relative(norm) < 1e6 && (parameters.krylov == SolverParameters::Krylov::none ||
                                         norm <= 0.1 * linearised_residual || accuracy() != Status::running))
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
  present = iteration->start();

  const bool overshot = present->residual.norm > linearised_residual;
  relaxation = overshot ? std::max(0.1, 0.5 * relaxation) : std::min(1., 1.2 * relaxation);
  milestone = linearised_residual = present->residual.norm;
  milestone_cycle = monitor.cycles_on_mesh();
  freshly_linearised = true;
  round_off.reset();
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
      drift = std::max(drift, std::abs(now[slot] / then[slot] - 1.));
  }
  return global_maximum(drift, system.tree.communicator) > 0.1;
}

double CycleSolver::target() const
{
  // An island of high eps that floats at the wrong level leaves a scaled residual of only the error over the contrast.
  constexpr double harmless_contrast = 1e4;
  return parameters.tolerance *
         (parameters.norm == SolverParameters::Norm::scaled ? std::min(1., harmless_contrast / system.contrast) : 1.);
}

Status CycleSolver::accuracy()
{
  const double relative = monitor.relative(present->residual.norm);
  if (relative <= target())
    return Status::converged;

  // Rounding the solution alone leaves this residual. It costs a pass, so wait until the solution has its size.
  const int cycles = monitor.cycles_on_mesh();
  if ((!round_off && relative < 1e-4) || (cycles > 0 && cycles % 32 == 0))
  {
    double squares = 0;
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
      squares += round_off_scale(system.tree, system.tree.leaf(leaf), *system.operators[leaf], parameters.norm,
                                 system.solution[system.tree.leaf_nodes[leaf]]);
    round_off = std::numeric_limits<double>::epsilon() * std::sqrt(global_sum(squares, system.tree.communicator));
  }
  return present->residual.norm <= round_off.value_or(0.) ? Status::round_off : Status::running;
}

bool CycleSolver::has_stalled()
{
  if (present->residual.norm < 0.1 * milestone)
  {
    milestone = present->residual.norm;
    milestone_cycle = monitor.cycles_on_mesh();
  }
  // Whoever picks other ingredients wants to see how those do.
  const SolverParameters defaults;
  const bool is_default = parameters.method == defaults.method && parameters.krylov == defaults.krylov &&
                          parameters.transfer == defaults.transfer &&
                          parameters.coarse_operators == defaults.coarse_operators;
  const int patience = stage == Stage::chosen ? 16 : 32;
  return parameters.fallback && is_default && monitor.cycles_on_mesh() - milestone_cycle >= patience;
}

void CycleSolver::fall_back()
{
  const std::uint64_t n_unknowns = system.tree.n_unknowns();
  const Stage previous = stage;

  // The damped cycle is not symmetric, which costs CG most on ill-conditioned problems. A V-cycle is.
  if (stage == Stage::chosen)
    stage = Stage::v_cycle;
  else if (stage == Stage::v_cycle)
    stage = n_unknowns <= quick_to_factorise(system.tree.dim) ? Stage::direct : Stage::amg;
  else if (n_unknowns <= possible_to_factorise(system.tree.dim))
    stage = Stage::direct;
  milestone = present->residual.norm;
  milestone_cycle = monitor.cycles_on_mesh();
  if (stage == previous)
    return;

  const auto number = static_cast<std::size_t>(stage);
  monitor.fallback = std::array{"", "multiplicative", "amg", "direct"}[number];
  monitor.log << "  The iteration has stalled. Falling back to CG with "
              << std::array{"", "a V(1,1) cycle", "Trilinos AMG", "a direct solver"}[number] << '.' << std::endl;
  build();
  present = iteration->start();
}
} // namespace adafac::internal
