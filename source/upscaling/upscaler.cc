#include "upscaling/upscaler.h"

#include "base/memory.h"
#include "formats/fields/field_file.h"
#include "multigrid/methods.h"
#include "output/log.h"
#include "upscaling/upscaling_parameters.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
using Conditions = UpscalingParameters::Conditions;

/// The last resort of a stalled solve: a cycle of one level is the coarse solver on the whole matrix.
LeafInverse one_level_inverse(const LatticeSystem &system, const bool direct)
{
  const auto parameters = std::make_shared<SolverParameters>(CycleChoice::one_level(system.tree, direct));
  const std::shared_ptr<Cycle> cycle = make_cycle({system.tree, system.operators, *parameters, true});
  return [parameters, cycle](const Field &residual, Field &correction) {
    cycle->sweep(
      {}, [&](const NodeIndex n, const PartialSums sums) { std::copy_n(residual[n], sums.size(), sums.data()); });
    cycle->sweep([&](const NodeIndex n, const ConstComplete values,
                     PartialSums) { std::copy_n(values.data(), values.size(), correction[n]); },
                 {});
  };
}
} // namespace

Upscaler::Upscaler(MaterialSample material,
                   const Parameters &parameters,
                   MPI_Comm communicator,
                   Monitor &monitor,
                   StopRequest &stop,
                   Timetable &timetable)
  : sample(std::move(material))
  , parameters(parameters)
  , monitor(monitor)
  , stop(stop)
  , timetable(timetable)
  , lattice(sample, parameters.upscaling.conditions == Conditions::periodic, communicator)
  , pictures(lattice)
{}

void Upscaler::survey_sample()
{
  const PhaseScope phase(timetable, phases::mesh);
  const PatchLayout &layout = *lattice.layout;
  double active_volume = 0;
  double largest = 0;
  double smallest = std::numeric_limits<double>::infinity();
  collectively(lattice.communicator, [&] {
    for (const Lattice::Patch &patch : lattice.patches)
    {
      const std::vector<Spacing> all = lattice.sample_eps(patch);
      for (const Index &cell : layout.cells)
      {
        const Spacing &eps = all[lexicographic(lattice.dim, cell, 0, layout.size)];
        if (eps[0] == 0.)
          continue;
        double volume = 1;
        for (int axis = 0; axis < lattice.dim; ++axis)
          volume *= patch.layer(axis, cell).width * (patch.layer(axis, cell).is_half() ? 0.5 : 1.);
        active_volume += volume;
        for (int axis = 0; axis < lattice.dim; ++axis)
        {
          mean_eps[axis] += volume * eps[axis];
          largest = std::max(largest, eps[axis]);
          smallest = std::min(smallest, eps[axis]);
        }
      }
    }
  });
  double inverse_of_smallest = 1. / smallest;
  global_reduce({&active_volume, mean_eps.data(), &mean_eps[1], &mean_eps[2]}, {&largest, &inverse_of_smallest},
                lattice.communicator);
  require(largest > 0., "The coefficient is 0 at the centre of every cell, so no cell is active.");
  contrast = largest * inverse_of_smallest;
  summary.porosity = std::min(1., active_volume / lattice.volume());
  for (double &mean : mean_eps)
    mean /= lattice.volume();
}

Summary Upscaler::run()
{
  survey_sample();
  summary.warnings = sample.warnings;
  const Conditions conditions = parameters.upscaling.conditions;
  monitor.log << "Upscaling " << format_cells(lattice.n_cells) << " cells with "
              << names_of_conditions[static_cast<int>(conditions)] << " conditions\n"
              << concatenate("  Contrast of eps: ", std::setprecision(3), contrast) << std::endl;

  const std::vector<int> directions = upscaling_directions(parameters);
  const std::vector<std::string> &schemes = parameters.upscaling.schemes;
  for (const std::string &name : std::set<std::string>(schemes.begin(), schemes.end()))
  {
    const std::unique_ptr<Scheme> scheme = Scheme::create(name, lattice);
    const Tensor &effective = summary.effective[name] = Tensor(lattice.dim, std::vector<double>(lattice.dim, NAN));
    if (conditions == Conditions::sealed)
      for (const int axis : directions)
        solve(name, *scheme, {axis});
    else
      solve(name, *scheme, directions);
    for (int axis = 0; axis < lattice.dim; ++axis)
      summary.tortuosity[name].push_back(effective[axis][axis] > 0. ? mean_eps[axis] / effective[axis][axis] : NAN);
  }

  summary.converged = is_converged(status);
  summary.status = name_of(status);
  summary.cycles = monitor.latest().cycle;
  summary.energy = NAN;
  summary.kernel = "tuned";
  if (const std::optional<std::string> warning = doubt_contrast(contrast, parameters.solver.norm))
    summary.warnings.push_back(*warning);
  return summary;
}

void Upscaler::check_memory(const ConductingCells &cells) const
{
  // Vectors, transfers and coarse operators, as measured where every patch has operators of its own.
  // The dearest scheme counts from the start, so that no finished solve is lost to a refusal.
  const std::vector<std::string> &schemes = parameters.upscaling.schemes;
  const bool needs_doubles =
    *summary.porosity < 1. && (lattice.is_periodic || std::count(schemes.begin(), schemes.end(), two_point_scheme) > 0);
  const double bytes_per_slot = (lattice.dim == 2 ? 90 : 100) * (needs_doubles ? 1.5 : 1.);
  constexpr double share_if_uniform = 0.4;
  double needed = 0;
  for (const int p : cells.patch_of_leaf)
  {
    const bool may_be_uniform =
      contrast == 1. && std::count(cells.roles[p].begin(), cells.roles[p].end(), ConductingCells::isolated) == 0;
    needed += bytes_per_slot * lattice.layout->vector_length * (may_be_uniform ? share_if_uniform : 1.);
  }
  needed = global_maximum(needed, lattice.communicator);
  const double available = available_memory_per_rank(lattice.communicator);
  require(needed <= available, "Upscaling on ", format_cells(lattice.n_cells), " cells needs about ",
          format_bytes(needed), " of memory on a rank, but ", format_bytes(available),
          " are available. Lower Mesh/Initial level, take a part of the sample, or use more nodes.");
}

SolverParameters Upscaler::solver_parameters(const LatticeSystem &system) const
{
  SolverParameters chosen = parameters.solver;

  // An island of high eps that is off by d leaves a residual of d over the contrast, and an error of d squared.
  constexpr double harmless_offset = 1e-3;
  constexpr double finest_tolerance = 1e-12;
  chosen.tolerance = std::min(chosen.tolerance, std::max(finest_tolerance, harmless_offset / contrast));

  // Rounding would feed the constants of regions that float, and the coarse functions that a two-point scheme leaves
  // nearly dependent in dead ends.
  if (system.has_inactive_cells && (system.singular || system.scheme.is_cell_centred()))
    chosen.precision = SolverParameters::Precision::double_only;

  // The lattice has no coarse mesh, so a cycle that is told to end there ends at the roots.
  const SolverParameters defaults;
  const bool is_told = chosen.transfer != defaults.transfer || chosen.coarse_solver != defaults.coarse_solver;
  chosen.coarsest_level = is_told ? std::min(1, system.tree.base_level()) - system.tree.base_level() : 0;
  return chosen;
}

void Upscaler::solve(const std::string &name, const Scheme &scheme, const std::vector<int> &axes)
{
  if (!is_converged(status))
    return;
  const bool is_sealed = parameters.upscaling.conditions == Conditions::sealed;
  std::optional<PhaseScope> phase(std::in_place, timetable, phases::operators);
  const ConductingCells cells(scheme, parameters.upscaling.conditions, axes[0]);
  check_memory(cells);
  const bool conducts = global_sum(cells.tree->n_leaves(), lattice.communicator) > 0.;
  LatticeSystem system(cells);
  system.stop = &stop;
  const SolverParameters chosen = solver_parameters(system);
  std::optional<CycleSolver> solver;
  monitor.fallback.clear();
  if (conducts)
    solver.emplace(system, chosen, monitor, [&](const bool direct) { return one_level_inverse(system, direct); });

  for (std::size_t i = 0; i < axes.size() && is_converged(status); ++i)
  {
    const int axis = axes[i];
    phase.emplace(timetable, phases::solve);
    system.set_drive(is_sealed ? LatticeSystem::Drive{axis, 1., -1. / lattice.length(axis)}
                               : LatticeSystem::Drive{axis, 0., 1.});
    monitor.log << '\n'
                << name << " along "
                << "xyz"[axis] << ": " << system.n_unknowns << " unknowns";
    if (cells.n_regions_left_out > 0)
      monitor.log << ", without " << cells.n_regions_left_out << " regions that carry no flux";
    monitor.log << std::endl;
    if (solver)
    {
      if (summary.meshes.empty() || solver->names().smoother != summary.smoother)
        monitor.log << "  Solver: " << solver->description() << std::endl;
      monitor.forget_reference();
      solver->forget_iteration();
      status = solver->solve();
      if (status == Status::interrupted)
        stop.obey();
      monitor.log << describe_outcome(status, monitor, chosen, solver->names().method) << std::flush;
      summary.method = solver->names().method;
      summary.smoother = solver->names().smoother;
      summary.residual = std::max(summary.residual, monitor.latest().residual);
      summary.fallback = monitor.fallback.empty() ? summary.fallback : monitor.fallback;
    }
    summary.unknowns = std::max(summary.unknowns, system.n_unknowns);
    summary.meshes.push_back(
      {system.n_unknowns, parameters.mesh.initial_level, solver ? monitor.cycles_on_mesh() : 0, 0., {}});

    // The pictures take the solver's place in the memory.
    if (i + 1 == axes.size())
      solver.reset();
    phase.emplace(timetable, phases::verify);
    evaluate(system, summary.effective[name]);
    phase.emplace(timetable, phases::output);
    if (parameters.output.format == OutputParameters::Format::vtu)
      pictures.add(concatenate("solution_", name, "_", "xyz"[axis]), cells, &system.solution);
  }
}

void Upscaler::evaluate(const LatticeSystem &system, Tensor &effective)
{
  const LinkSums sums(system, parameters.solver.norm);
  summary.meshes.back().energy = sums.energy;
  if (parameters.solver.verify)
  {
    constexpr double slack = 100;
    summary.verified_residual = std::max(summary.verified_residual.value_or(0.), monitor.relative(sums.residual));
    if (is_converged(status) && !(sums.residual <= slack * (monitor.claimed_norm() + sums.round_off)))
      status = Status::failed_verification;
  }
  if (!is_converged(status))
    return;

  // A path round a periodic box holds at least this energy, even if it winds through every cell and Q1's corners.
  constexpr double weakest_passage = 0.01;
  const int axis = system.drive.axis;
  const double least_of_a_path = weakest_passage * sums.least_conductance * power(lattice.length(axis), 2) /
                                 static_cast<double>(system.n_unknowns + 1);
  const bool is_blocked = lattice.is_periodic && system.has_inactive_cells && sums.energy < least_of_a_path;

  // a(u, x) equals the energy along the drive, and is as far off as the entries beside the diagonal.
  const double mismatch = std::abs(sums.moments[axis] / sums.energy - 1.);
  if (parameters.upscaling.conditions != Conditions::sealed && !is_blocked && sums.energy > 0. &&
      mismatch > noticeable_error(parameters.solver))
    summary.warnings.push_back(concatenate("The entries off the diagonal are less accurate than Solver/Tolerance "
                                           "suggests: those along ",
                                           "xyz"[axis], " may be off by ", std::setprecision(2), mismatch,
                                           " of the diagonal. Lower the contrast."));

  const double volume = lattice.volume();
  effective[axis][axis] = is_blocked ? 0. : sums.energy / (power(system.drive.slope, 2) * volume);
  for (int other = 0; other < lattice.dim && parameters.upscaling.conditions != Conditions::sealed; ++other)
    if (other != axis)
    {
      const double entry = sums.moments[other] / volume;
      const double known = effective[other][axis];
      effective[axis][other] = effective[other][axis] = is_blocked || effective[other][other] == 0. ? 0.
                                                        : std::isnan(known)                         ? entry
                                                                            : (known + entry) / 2;
    }
}
} // namespace adafac::internal
