#include "solver/stopping_rule.h"

#include "solver/flux_balance.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>
#include <utility>

namespace adafac::internal
{
namespace
{
// The relative errors that a tolerance stands for. An island's is a lower estimate, as if all around it stood still.
constexpr double error_over_tolerance = 100;
constexpr double island_error_over_tolerance = 10;

/// Once the residual is rounding noise, a tighter tolerance than this asks for nothing more.
constexpr double tolerance_at_round_off = 1e-8;

double quotient_or_zero(const double error, const double size)
{
  return error == 0. ? 0. : error / size;
}

/// The error of the fluxes as a share of the flow, or `enough` if it is no more than that.
double flux_error(const DiscreteSystem &system, const double enough)
{
  const FluxBalance balance(system);
  return std::max(balance.relative_imbalance(), share_of_energy(system, balance.energy_imbalance, enough));
}
} // namespace

void StoppingRule::observe(const Iteration::Measurement &measurement)
{
  previous_norm = present.residual.norm;
  present = measurement;
  step_energies.push_back(measurement.step_energy);

  // An iteration without CG does not know its steps, so they are measured.
  if (goal.accuracy && !measurement.knows_its_step)
  {
    const std::optional<double> before = std::exchange(energy, total_energy());
    step_energies.back() = std::abs(before.value_or(0.) - *energy);
  }
}

void StoppingRule::forget()
{
  step_energies.clear();
  round_off.reset();
  energy.reset();
  if (monitor.cycles_on_mesh() == 0)
    milestone = std::numeric_limits<double>::infinity();
}

Status StoppingRule::accuracy()
{
  Assert(!step_energies.empty(), dealii::ExcMessage("Call observe() first."));
  is_in_doubt = false;
  const Status of_residual = goal.tolerance < 1. ? accuracy_of_residual() : Status::converged;
  if (!goal.accuracy || of_residual == Status::running)
    return of_residual;
  const Status of_energy = accuracy_of_energy();
  return of_energy == Status::converged ? of_residual : of_energy;
}

Status StoppingRule::accuracy_of_residual()
{
  const double relative = monitor.relative(present.residual.norm);
  const bool meets_tolerance = relative <= goal.tolerance;
  if (relative == 0. || norm != SolverParameters::Norm::scaled)
    return meets_tolerance ? Status::converged : is_at_round_off() ? Status::round_off : Status::running;

  // What gets no better is given up on, and find_inaccuracies() then says so.
  constexpr int long_patience = 100;
  constexpr int short_patience = 6;
  const bool is_noise = is_at_round_off();
  if (meets_tolerance && excess_of_steps(goal.tolerance) <= 1. && excess_of_islands(goal.tolerance) <= 1.)
    if (const double excess = excess_of_fluxes(goal.tolerance);
        excess <= 1. || (!is_noise && has_stalled(excess, long_patience)))
      return Status::converged;
  if (is_noise)
  {
    // Steps that follow noise could move a region that floats by any amount.
    const double tolerance = std::max(goal.tolerance, tolerance_at_round_off);
    const double excess = system.singular ? 0. : std::max(excess_of_islands(tolerance), excess_of_fluxes(tolerance));
    if (excess <= 1. || has_stalled(excess, short_patience))
      return Status::round_off;
  }
  is_in_doubt = meets_tolerance || is_noise;
  return Status::running;
}

Status StoppingRule::accuracy_of_energy()
{
  // The energy and the islands each cost a pass, so they wait until the steps are small enough.
  estimate = present.residual.norm == 0. ? 0. : energy_of_coming_steps();
  const bool is_noise = estimate == 0. || is_at_round_off();
  const auto excess = [&] { return quotient_or_zero(estimate, *goal.accuracy * std::abs(*energy)); };
  if (!energy || excess() <= 1. || is_noise)
    energy = total_energy();

  if (*energy < system.least_nonzero_energy)
    return Status::converged;

  // A lower estimate needs a margin.
  constexpr double island_margin = 10;
  if (excess() <= 1. || is_noise)
    estimate += island_margin * system.island_energy();
  if (excess() <= 1.)
    return Status::converged;

  // Steps that follow noise could move a region that floats by any amount.
  constexpr int patience = 6;
  return is_noise && (system.singular || has_stalled(excess(), patience)) ? Status::round_off : Status::running;
}

double StoppingRule::energy_of_coming_steps() const
{
  // Each step takes its own energy off that of the error (Hestenes and Stiefel), and they fall like a geometric series.
  // CG has plateaus and single short steps, so this goes by the slowest of the recent rates, from the last step but
  // one.
  constexpr std::size_t memory = 4;
  constexpr double slowest_rate = 0.99;
  constexpr double margin = 2;
  const std::size_t last = step_energies.size() - 1;
  double rate = last == 0 ? slowest_rate : 0.;
  for (std::size_t back = 1; back <= std::min(memory, last); ++back)
    rate = std::max(rate, std::pow(quotient_or_zero(step_energies[last], step_energies[last - back]),
                                   1. / static_cast<double>(back)));
  rate = std::min(rate, slowest_rate);
  return margin * std::max(step_energies[last], last > 0 ? rate * step_energies[last - 1] : 0.) / (1. - rate);
}

double StoppingRule::total_energy() const
{
  std::vector<double> by_leaf(system.tree.n_leaves());
  parallel_for(0, system.tree.n_leaves(), [&](const int leaf) { by_leaf[leaf] = system.energy(leaf); });
  return global_sum(std::accumulate(by_leaf.begin(), by_leaf.end(), 0.), system.tree.communicator);
}

double StoppingRule::rate() const
{
  constexpr std::size_t memory = 8;
  constexpr double slowest_rate = 0.99;
  const std::size_t n_steps = std::min(memory, step_energies.size() - 1);
  const double earlier = step_energies[step_energies.size() - 1 - n_steps];
  return n_steps > 0 && earlier > 0.
           ? std::min(slowest_rate, std::pow(present.step_energy / earlier, 0.5 / static_cast<double>(n_steps)))
           : 0.;
}

double StoppingRule::excess_of_steps(const double tolerance) const
{
  // The steps to come add up like a geometric series, and each takes its own energy off that of the error.
  const double allowed = error_over_tolerance * tolerance;
  const double of_size =
    quotient_or_zero(present.step_size / (1. - rate()), allowed * largest_value(system.tree, system.solution));
  return of_size > 1. ? of_size
                      : share_of_energy(system, present.step_energy / (1. - rate() * rate()), allowed) / allowed;
}

double StoppingRule::excess_of_islands(const double tolerance) const
{
  const double error = system.island_error();
  return error == 0. ? 0.
                     : error / (island_error_over_tolerance * tolerance * largest_value(system.tree, system.solution));
}

double StoppingRule::excess_of_fluxes(const double tolerance) const
{
  const double allowed = error_over_tolerance * tolerance;
  return goal.includes_fluxes ? flux_error(system, allowed) / allowed : 0.;
}

bool StoppingRule::has_stalled(const double excess, const int patience)
{
  if (excess < milestone / 2 || std::isinf(milestone))
  {
    milestone = std::min(excess, std::numeric_limits<double>::max());
    cycle_of_milestone = monitor.cycles_on_mesh();
  }
  return monitor.cycles_on_mesh() - cycle_of_milestone >= patience;
}

bool StoppingRule::is_at_round_off()
{
  // The estimate costs a pass. It is due when the solution has its size, or when the residual stops falling.
  constexpr double has_its_size = 1e-4;
  constexpr int cycles_between_estimates = 8;
  const double size = present.residual.norm;
  const double relative = monitor.relative(size);
  const bool is_stale = !round_off || monitor.cycles_on_mesh() - cycle_of_round_off >= cycles_between_estimates;
  const bool starts_from_a_guess = step_energies.size() == 1 && relative != 1.;
  if ((!round_off && relative < has_its_size) || starts_from_a_guess ||
      (is_stale && step_energies.size() > 1 && size > 0.9 * previous_norm) ||
      (size <= round_off.value_or(0.) && cycle_of_round_off != monitor.cycles_on_mesh()))
  {
    round_off = residual_of_rounding(system, norm);
    cycle_of_round_off = monitor.cycles_on_mesh();
  }
  return size <= round_off.value_or(0.);
}

double residual_of_rounding(const DiscreteSystem &system, const SolverParameters::Norm norm)
{
  // Each u is off by its last bit, which leaves a residual of that times the diagonal.
  double squares = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    const PatchTree::Node &node = system.tree.leaf(leaf);
    const int length = node.layout->vector_length;
    const double *u = system.solution[system.tree.leaf_nodes[leaf]];
    const Scratch diagonal(length);
    system.operators[leaf]->write_diagonal(diagonal);

    // Vertices among inactive cells hold whatever the prolongation left there.
    squares += norm == SolverParameters::Norm::scaled ? magnitude_where(length, u, diagonal, nullptr).squares
                                                      : magnitude(length, u, diagonal, nullptr).squares *
                                                          power(geometric_weight(system.tree, node, norm), 2);
  }
  return std::numeric_limits<double>::epsilon() * std::sqrt(global_sum(squares, system.tree.communicator));
}

double noticeable_error(const SolverParameters &parameters)
{
  // What just misses the stopping rule's bounds is not worth a word.
  constexpr double margin = 10;
  return margin * error_over_tolerance * std::max(parameters.tolerance, tolerance_at_round_off);
}

std::vector<std::string> find_inaccuracies(const DiscreteSystem &system, const SolverParameters &parameters)
{
  const double noticeable = noticeable_error(parameters);
  const bool is_scaled = parameters.norm == SolverParameters::Norm::scaled;
  std::vector<std::string> warnings;
  if (const double error = flux_error(system, noticeable); error > noticeable && !has_no_energy(system))
    warnings.push_back(concatenate(
      "The fluxes and the energy are less accurate than Solver/Tolerance suggests: they miss their balance by ",
      std::setprecision(2), error, " of their size. ",
      is_scaled
        ? "The flow is too weak for the digits of u. Shift u towards 0 where eps is high, or lower the contrast."
        : "Lower the tolerance, or use a multigrid cycle with Solver/Norm = scaled."));
  if (const double error =
        is_scaled ? quotient_or_zero(system.island_error(), largest_value(system.tree, system.solution)) : 0.;
      error > noticeable * island_error_over_tolerance / error_over_tolerance)
    warnings.push_back(concatenate("In a region that is only weakly tied to the rest, u may be off by ",
                                   std::setprecision(2), error, " of its largest value. Lower the contrast."));
  return warnings;
}

std::optional<std::string> doubt_contrast(const double contrast, const SolverParameters::Norm norm)
{
  if (contrast <= (norm == SolverParameters::Norm::scaled ? 1e12 : 1e6) * (1. + 1e-9))
    return std::nullopt;
  return concatenate("At a contrast of ", std::setprecision(3), contrast,
                     ", a small residual in this norm can hide errors in isolated regions of high eps.");
}
} // namespace adafac::internal
