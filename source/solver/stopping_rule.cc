#include "solver/stopping_rule.h"

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
void StoppingRule::observe(const Iteration::Measurement &measurement)
{
  present = measurement;
  step_energies.push_back(measurement.step_energy);
}

void StoppingRule::forget()
{
  step_energies.clear();
  round_off.reset();
}

Status StoppingRule::accuracy()
{
  const double relative = monitor.relative(present.residual.norm);
  if (relative <= parameters.tolerance &&
      (relative == 0. || parameters.norm != SolverParameters::Norm::scaled || error_is_small()))
    return Status::converged;
  return is_at_round_off() ? Status::round_off : Status::running;
}

bool StoppingRule::error_is_small() const
{
  // The steps to come add up like a geometric series, at the rate by which the last ones have lost energy.
  constexpr std::size_t memory = 8;
  constexpr double slowest_rate = 0.99;
  const std::size_t n_steps = std::min(memory, step_energies.size() - 1);
  const double earlier = step_energies[step_energies.size() - 1 - n_steps];
  const double rate =
    n_steps > 0 && earlier > 0.
      ? std::min(slowest_rate, std::pow(present.step_energy / earlier, 0.5 / static_cast<double>(n_steps)))
      : 0.;

  double size = 0;
  for (const int n : system.tree.leaf_nodes)
    size = std::max(
      size, magnitude(system.tree.nodes[n].layout->vector_length, system.solution[n], nullptr, nullptr).maximum);
  size = global_maximum(size, system.tree.communicator);

  // An island's error is a lower estimate, as if the cells around it stood still.
  constexpr double error_over_tolerance = 100;
  constexpr double island_error_over_tolerance = 10;
  return present.step_size / (1. - rate) <= error_over_tolerance * parameters.tolerance * size &&
         system.island_error() <= island_error_over_tolerance * parameters.tolerance * size;
}

bool StoppingRule::is_at_round_off()
{
  // Rounding the solution alone leaves this residual. It costs a pass, so wait until the solution has its size.
  constexpr double has_its_size = 1e-4;
  constexpr int cycles_between_updates = 32;
  const int cycles = monitor.cycles_on_mesh();
  if ((!round_off && monitor.relative(present.residual.norm) < has_its_size) ||
      (cycles > 0 && cycles % cycles_between_updates == 0))
  {
    double squares = 0;
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
      squares += round_off_scale(system.tree, system.tree.leaf(leaf), *system.operators[leaf], parameters.norm,
                                 system.solution[system.tree.leaf_nodes[leaf]]);
    round_off = std::numeric_limits<double>::epsilon() * std::sqrt(global_sum(squares, system.tree.communicator));
  }
  return present.residual.norm <= round_off.value_or(0.);
}
} // namespace adafac::internal
