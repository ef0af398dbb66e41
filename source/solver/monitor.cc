#include "solver/monitor.h"

#include "base/text.h"
#include "parameters/parameter_section.h"

#include <cmath>
#include <iomanip>

namespace adafac::internal
{
namespace
{
bool solves_each_mesh(const AdaptivityParameters &adaptivity)
{
  return !is_adaptive(adaptivity) || adaptivity.cycles_between_steps == 0;
}
} // namespace

void Monitor::begin_mesh(const std::uint64_t n_unknowns, const bool can_diverge)
{
  may_diverge = can_diverge;
  present.unknowns = n_unknowns;
  first_cycle_on_mesh = last_pause = present.cycle;
}

void Monitor::count_cycle(const std::uint64_t n_updates, const Counters &before, const Counters &after)
{
  ++present.cycle;
  present.updates += n_updates;
  for (const auto counter : {&Counters::sweeps, &Counters::exchanges, &Counters::rounds, &Counters::reductions,
                             &Counters::messages, &Counters::bytes})
    counters.*counter += after.*counter - before.*counter;
}

void Monitor::record(const Residual &residual)
{
  const double previous = present.residual;
  present_norm = residual.norm;
  present.residual = relative(residual.norm);
  present.residual_max = residual.maximum == 0. ? present.residual : residual.maximum / reference.maximum;
  present.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (cycles_on_mesh() == 0)
    first_residual_on_mesh = present.residual;
  if (read_probes)
    present.probes = read_probes();
  if (!rows.empty() && rows.back().cycle == present.cycle)
    return;

  rows.push_back(present);
  if (show_cycle)
    show_cycle(concatenate("cycle ", cycles_on_mesh(), ", residual ", std::setprecision(2), present.residual));
  if (!logs_each_cycle)
    return;
  if (rows.size() == 1 || cycles_on_mesh() == (first_cycle_on_mesh == 0 ? 0 : 1))
    log << "    cycle     residual     rate\n";
  log << concatenate(std::setw(9), present.cycle, std::scientific, std::setprecision(3), std::setw(13),
                     present.residual);
  if (present.cycle > 0 && previous > 0.)
    log << concatenate(std::fixed, std::setprecision(3), std::setw(9), present.residual / previous);
  log << std::endl;
}

bool Monitor::has_diverged(const double norm) const
{
  return !std::isfinite(relative(norm)) ||
         (may_diverge && relative(norm) >= divergent * std::max(1., first_residual_on_mesh));
}

Status Monitor::judge(const Status accuracy, const bool stop_requested) const
{
  if (has_diverged(present_norm))
    return Status::diverged;
  if (stop_requested)
    return Status::interrupted;
  if (accuracy != Status::running)
    return accuracy;
  const int cycles =
    solves_each_mesh(parameters.adaptivity) ? cycles_on_mesh() : present.cycle - first_cycle_of_problem;
  return cycles >= parameters.solver.maximum_cycles ? Status::out_of_cycles : Status::running;
}

bool Monitor::pause_is_due()
{
  if (solves_each_mesh(parameters.adaptivity))
    return present.residual < pausing_reduction * first_residual_on_mesh;
  if (present.cycle - last_pause < parameters.adaptivity.cycles_between_steps)
    return false;
  last_pause = present.cycle;
  return true;
}

std::vector<HistoryRow> Monitor::history() const
{
  std::vector<HistoryRow> result = rows;
  if (!result.empty())
    result.back() = present;
  return result;
}
} // namespace adafac::internal
