#include "output/log.h"

#include "base/memory.h"
#include "base/text.h"
#include "multigrid/methods.h"
#include "solver/solver_parameters.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <iomanip>
#include <sstream>
#include <vector>

namespace adafac::internal
{
namespace
{
std::string advice(const Status status, const SolverParameters &parameters, const std::string &method)
{
  std::vector<std::string> changes;
  if (parameters.krylov == SolverParameters::Krylov::none)
    changes.emplace_back("Solver/Krylov = cg");
  if (parameters.method != "auto")
    changes.emplace_back("Solver/Method = auto");
  if (parameters.smoother != "auto")
    changes.emplace_back("Solver/Smoother = auto");
  if (!parameters.fallback)
    changes.emplace_back("Solver/Fallback = true");
  if (!is_baseline(parameters) && method_named(method).remedy)
    if (const std::string remedy = method_named(method).remedy(parameters); !remedy.empty())
      changes.push_back(remedy);
  if (parameters.transfer == SolverParameters::Transfer::linear)
    changes.emplace_back("Solver/Transfer = boxmg");
  if (parameters.coarse_operators != SolverParameters::CoarseOperators::galerkin)
    changes.emplace_back("Solver/Coarse operators = galerkin");
  changes.emplace_back(status == Status::diverged ? "a smaller Solver/Damping" : "more Solver/Maximum cycles");
  return "  Try " + join(changes, ", or ") + ".\n";
}
} // namespace

std::string describe_mesh(const DiscreteSystem &system, const int number)
{
  const PatchTree &tree = system.tree;
  std::vector<double> leaves(tree.n_levels());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    ++leaves[tree.level_of(leaf)];
  global_sum(leaves, tree.communicator);

  std::vector<std::string> levels;
  for (int level = 0; level < tree.n_levels(); ++level)
    if (leaves[level] > 0)
      levels.push_back(concatenate(static_cast<std::uint64_t>(leaves[level]), " on level ", level));
  if (levels.size() > 4)
    levels.erase(levels.begin() + 1, levels.end() - 2)[0].insert(0, "..., ");
  std::string text = concatenate("\nMesh ", number, ": ", system.n_unknowns, " unknowns\n  Patches of ",
                                 tree.patch_size, "^", tree.dim, " cells: ", join(levels, ", "), "\n");
  if (system.has_inactive_cells)
    text += concatenate("  Left out: ", system.left_out.inactive_cells, " inactive cells, and ",
                        system.left_out.cells_of_regions, " cells in ", system.left_out.regions,
                        " isolated regions that no boundary condition or reaction reaches\n");
  return text;
}

std::string describe_kernel(const bool tuned, const SolverParameters::Kernel choice)
{
  if (choice == SolverParameters::Kernel::fe_evaluation)
    return "  Kernel: fe-evaluation, vector width 1\n";
  return concatenate("  Kernel: ", tuned ? "tuned" : "stencils of mapped cells", ", SIMD vector width ", simd_width(),
                     "\n");
}

std::string describe_coefficient(const DiscreteSystem &system)
{
  std::string text = concatenate("  Contrast of eps: ", std::setprecision(3), system.contrast, "\n");
  if (system.singular)
    text += system.has_inactive_cells ? "  Regions with a balanced source and no condition are solved for zero mean.\n"
                                      : "  No condition fixes the level of u, so it is solved for zero mean.\n";
  return text;
}

std::string name_of(const Status status)
{
  return std::array{"running",       "converged",   "round-off",          "diverged",
                    "out of cycles", "interrupted", "failed verification"}[static_cast<std::size_t>(status)];
}

std::string describe_outcome(const Status status,
                             const Monitor &monitor,
                             const SolverParameters &parameters,
                             const std::string &method)
{
  const std::string after = concatenate(" after ", monitor.cycles_on_mesh(), " cycles, at a residual of ",
                                        std::setprecision(3), monitor.latest().residual, ".\n");
  const std::string doubt =
    !monitor.is_nonlinear
      ? ""
      : "  The problem depends on u and may have no solution, or none that is stable, as in a thermal runaway.\n" +
          (monitor.obstacle.empty() ? "  If it has one, set Solver/Initial guess closer to it.\n"
                                    : "  The last step was cut short. " + monitor.obstacle + "\n");
  switch (status)
  {
  case Status::converged:
    return "  Converged" + after;
  case Status::round_off:
    return "  Converged to round-off" + after;
  case Status::diverged:
    return "  The iteration diverged" + after + doubt + advice(status, parameters, method);
  case Status::out_of_cycles:
    return "  Did not converge: out of cycles" + after + doubt + advice(status, parameters, method);
  case Status::interrupted:
    return "  Did not converge: interrupted" + after;
  default:
    return "";
  }
}

std::string describe_results(const Summary &summary)
{
  std::ostringstream text;
  for (const std::string &warning : summary.warnings)
    text << "\nWarning: " << warning << '\n';
  text << "\nResults\n" << summary.to_text();
  text << "\nTime           seconds   share   ns per unknown\n" << std::fixed;
  for (const std::string name : {"input", "mesh", "remesh", "operators", "solve", "verify", "output", "total"})
    if (const double seconds = summary.seconds.at(name); seconds > 0.)
      text << "  " << std::left << std::setw(10) << (name == "remesh" ? " (remesh)" : name) << std::right
           << std::setprecision(3) << std::setw(10) << seconds << std::setprecision(0) << std::setw(6)
           << 100 * seconds / summary.seconds.at("total") << " %" << std::setprecision(1) << std::setw(17)
           << 1e9 * seconds / static_cast<double>(std::max<std::uint64_t>(1, summary.unknowns)) << '\n';
  text << "Peak memory: " << format_bytes(static_cast<double>(summary.peak_memory_bytes)) << '\n';
  return text.str();
}
} // namespace adafac::internal

std::string adafac::Summary::to_text() const
{
  using namespace internal;
  std::ostringstream text;
  const auto row = [&](const std::string &name, const double value) {
    text << "  " << std::left << std::setw(21) << name << ' ' << std::setprecision(10) << value << '\n';
  };
  if (verified_residual)
    row("verified residual", *verified_residual);
  if (status == name_of(Status::failed_verification))
    text << "  Did not converge: the solution fails its verification. Do not use the results below.\n"
            "  A weak form that is not linear in u has this effect, and so does a coefficient that changes from call "
            "to call.\n";
  if (porosity)
    text << describe_upscaling(*this);
  else
    row("energy", energy);
  for (const auto &[name, value] : flux)
    row("flux through " + name + (boundary_names.count(name) > 0 ? " (" + boundary_names.at(name) + ")" : ""), value);
  for (std::size_t probe = 0; probe < probes.size(); ++probe)
    row(concatenate("probe ", probe + 1), probes[probe]);
  for (const auto &[name, error] : errors)
    row(name + " error", error);
  for (const auto &[postprocessor, values] : postprocessors)
    for (const auto &[name, value] : values)
      row(postprocessor + ": " + name, value);
  return text.str();
}
