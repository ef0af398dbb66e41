#pragma once

#include "tree/exchange.h"

#include <adafac/parameters.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <string>
#include <vector>

namespace adafac::internal
{
enum class Status
{
  running,
  converged,
  round_off,
  diverged,
  out_of_cycles,
  interrupted,
  failed_verification
};

inline bool is_converged(const Status status)
{
  return status == Status::converged || status == Status::round_off;
}

/// Norms over all ranks.
struct Residual
{
  double norm = 0;
  double maximum = 0;
};

/// The energy of an iterate, and by how much it is estimated to exceed that of the solution.
struct EnergyEstimate
{
  double value = 0;
  double error = 0;
};

struct HistoryRow
{
  int cycle;
  std::uint64_t unknowns;
  std::uint64_t updates;
  double residual;
  double residual_max;
  double seconds;
  std::vector<double> probes;
};

/// Follows the cycles over all meshes of a run: it keeps the history, writes the log's lines and says when to stop.
class Monitor
{
public:
  Monitor(const Parameters &parameters, std::ostream &log)
    : log(log)
    , parameters(parameters)
  {}

  /// The growth of the residual at which an iteration is given up.
  static constexpr double divergent = 1e6;

  /// Whether the next mesh needs the residual of its zero guess. The paper's norm keeps the first one.
  bool needs_reference() const
  {
    return rows.empty() || reference.norm == 0. || parameters.solver.norm != SolverParameters::Norm::paper;
  }
  void set_reference(const Residual &of_zero_guess) { reference = of_zero_guess; }

  bool has_reference() const { return reference.norm != 0.; }

  /// For another load or time step, which has its own reference and its own limit of cycles.
  void begin_problem()
  {
    reference = {};
    first_cycle_of_problem = present.cycle;
  }

  /// CG on a linear problem cannot diverge: it lowers the energy of the error, even where the residual grows.
  void begin_mesh(std::uint64_t n_unknowns, bool can_diverge);
  void count_cycle(std::uint64_t n_updates, const Counters &before, const Counters &after);

  double relative(const double norm) const { return norm == 0. ? 0. : norm / reference.norm; }

  /// The norm that a converged iterate stays below: the tolerance's, or its own if round-off ended the solve.
  double claimed_norm() const { return std::max(parameters.solver.tolerance, present.residual) * reference.norm; }

  /// Notes the residual of the present iterate.
  void record(const Residual &residual);

  /// Whether a norm has grown too far beyond those of the zero guess and of the first iterate, or is not finite.
  bool has_diverged(double norm) const;

  /// The status of the recorded iterate, given whether it is accurate enough.
  Status judge(Status accuracy, bool stop_requested) const;

  /// If each mesh is solved, a pause is due once the residual on it has fallen by this factor. Zero is never.
  void pause_at_reduction(const double factor) { pausing_reduction = factor; }

  /// Whether a strategy's step is due. Asking starts the next count.
  bool pause_is_due();

  /// The last row is that of the present iterate on the present mesh.
  std::vector<HistoryRow> history() const;

  const HistoryRow &latest() const { return present; }
  int cycles_on_mesh() const { return present.cycle - first_cycle_on_mesh; }

  /// This rank's counters, summed over the cycles.
  const Counters &work() const { return counters; }

  std::ostream &log;

  /// If set, all ranks call it for each row.
  std::function<std::vector<double>()> read_probes;

  /// If set, it gets each cycle in a few words.
  std::function<void(const std::string &)> show_cycle;
  bool logs_each_cycle = true;

  /// What took over from the chosen method, if anything. Later meshes start with it.
  std::string fallback;

  /// For the advice after a failure: whether the problem depends on u, and what cut the last step short.
  bool is_nonlinear = false;
  std::string obstacle;

  /// At the end of a solve that stops on it.
  EnergyEstimate energy;

private:
  const Parameters &parameters;
  const std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  Residual reference;
  std::vector<HistoryRow> rows;
  HistoryRow present{};
  int first_cycle_of_problem = 0;
  int first_cycle_on_mesh = 0;
  int last_pause = 0;
  double first_residual_on_mesh = 0;
  double present_norm = 0;
  double pausing_reduction = 0;
  bool may_diverge = true;
  Counters counters;
};

/// Solves on one mesh.
class MeshSolver
{
public:
  virtual ~MeshSolver() = default;

  /// Iterates until the monitor ends or pauses the solve. After a pause it returns Status::running and can go on.
  virtual Status solve() = 0;

  /// Makes the next solve() start afresh from the present solution and load, with the same preconditioner.
  virtual void forget_iteration() = 0;

  /// Lines for the log.
  virtual std::string description() const = 0;

  /// As the parameters would name them.
  struct Names
  {
    std::string method;
    std::string smoother;
  };
  virtual Names names() const = 0;
};
} // namespace adafac::internal
