#include "upscaling/upscaler.h"

#include "base/memory.h"
#include "multigrid/methods.h"
#include "output/log.h"
#include "upscaling/upscaling_parameters.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <optional>
#include <set>
#include <utility>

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

/// Whether the energy of a periodic solution is mere round-off, because no path runs round the box along the drive.
bool is_blocked(const LatticeSystem &system, const SampleCheck &sums)
{
  return sums.energy < system.least_nonzero_energy;
}
} // namespace

Upscaler::Upscaler(
  MaterialSample material, const Parameters &parameters, MPI_Comm communicator, Driver &driver, Timetable &timetable)
  : sample(std::move(material))
  , parameters(parameters)
  , driver(driver)
  , timetable(timetable)
  , lattice(sample, parameters.upscaling.conditions == Conditions::periodic, parameters.solver, communicator)
{}

void Upscaler::survey_sample()
{
  const PhaseScope phase(timetable, phases::mesh);
  const PatchLayout &layout = *lattice.layout;
  double active_volume = 0;
  double largest = 0;
  double smallest = INFINITY;
  collectively(lattice.communicator, [&] {
    for (const Lattice::Patch &patch : lattice.patches)
    {
      const PatchEps eps = lattice.sample_eps(patch);
      largest = std::max(largest, eps.largest);
      smallest = std::min(smallest, eps.smallest);
      for (std::size_t first = 0; first < layout.cells.size(); first += layout.size)
      {
        const Index &cell = layout.cells[first];
        const double area = patch.layer(1, cell).own_width() * patch.layer(2, cell).own_width();
        for (int component = 0; component < eps.n_components; ++component)
        {
          const double *row = &eps.eps[component][layout.vertex_number(cell)];
          double active_length = 0;
          double integral = 0;
          for (int x = 0; x < layout.size; ++x)
          {
            active_length += patch.layers[0][x].own_width() * static_cast<double>(row[x] != 0.);
            integral += patch.layers[0][x].own_width() * row[x];
          }
          active_volume += component == 0 ? area * active_length : 0.;
          for (int axis = component; axis < lattice.dim; axis += eps.n_components)
            mean_eps[axis] += area * integral;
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

Summary Upscaler::run(const MakeScheme &make_scheme)
{
  // This stands if no cell conducts, so that nothing is solved.
  summary.converged = true;
  summary.status = name_of(Status::converged);
  if (parameters.solver.verify)
    summary.verified_residual = 0.;

  survey_sample();
  summary.warnings = sample.warnings;
  const Conditions conditions = parameters.upscaling.conditions;
  driver.monitor.log << "Upscaling " << format_cells(lattice.n_cells) << " cells with "
                     << names_of_conditions[static_cast<int>(conditions)] << " conditions\n"
                     << concatenate("  Contrast of eps: ", std::setprecision(3), contrast) << std::endl;

  const std::vector<int> directions = upscaling_directions(parameters);
  const std::vector<std::string> &schemes = parameters.upscaling.schemes;
  for (const std::string &name : std::set<std::string>(schemes.begin(), schemes.end()))
  {
    const std::unique_ptr<Scheme> scheme = make_scheme(name, lattice);
    const Tensor &effective = summary.effective[name] = Tensor(lattice.dim, std::vector<double>(lattice.dim, NAN));
    summary.effective_error[name] = effective;
    if (conditions == Conditions::sealed)
      for (const int axis : directions)
        solve(name, *scheme, {axis});
    else
      solve(name, *scheme, directions);
    for (int axis = 0; axis < lattice.dim; ++axis)
      summary.tortuosity[name].push_back(effective[axis][axis] > 0. ? mean_eps[axis] / effective[axis][axis] : NAN);
  }

  summary.energy = NAN;
  summary.kernel = "tuned";
  if (const std::optional<std::string> warning = doubt_contrast(contrast, parameters.solver.norm))
    summary.warnings.push_back(*warning);
  return summary;
}

void Upscaler::check_memory(const ConductingCells &cells) const
{
  const auto has_pores = [&](const int p) {
    return std::count(cells.roles[p].begin(), cells.roles[p].end(), ConductingCells::isolated) > 0;
  };
  const auto n_patches = static_cast<double>(cells.patch_of_leaf.size());
  const double n_varying =
    contrast > 1.
      ? n_patches
      : static_cast<double>(std::count_if(cells.patch_of_leaf.begin(), cells.patch_of_leaf.end(), has_pores));

  Workload work = lattice.workload(parameters.solver, lattice.root_level);
  work.is_anisotropic = sample.is_anisotropic;
  work.shares = [&](int) { return Workload::Shares{1., n_varying / std::max(1., n_patches)}; };
  work.contrast = contrast;
  const double needed =
    Plan(work, lattice.layout->size).bytes_per_cell * n_patches * power(lattice.layout->size, lattice.dim);
  require_memory(global_maximum(needed, lattice.communicator), available_memory_per_rank(lattice.communicator),
                 "On each rank, upscaling on " + format_cells(lattice.n_cells) + " cells",
                 " Lower Mesh/Initial level, take a part of the sample, or use more nodes.");
}

bool Upscaler::has_unpaired_entries() const
{
  return parameters.upscaling.conditions != Conditions::sealed &&
         static_cast<int>(upscaling_directions(parameters).size()) < lattice.dim;
}

void Upscaler::attach(LatticeSystem &system)
{
  SolverParameters cycle = parameters.solver;

  // The lattice has no coarse mesh, so a cycle that is told to end there ends at the roots.
  const SolverParameters defaults;
  const bool is_told = cycle.transfer != defaults.transfer || cycle.coarse_solver != defaults.coarse_solver;
  cycle.coarsest_level = is_told ? std::min(1, system.tree.base_level()) - system.tree.base_level() : 0;

  // An entry that one solution gives alone has the error of u, and not its square.
  const Goal value_alone{cycle.tolerance == defaults.tolerance ? 1. : cycle.tolerance, false,
                         power(parameters.upscaling.accuracy, has_unpaired_entries() ? 2 : 1)};

  // The choice of the cycle goes by the digits of u that this takes.
  cycle.tolerance = std::min(value_alone.tolerance, std::sqrt(*value_alone.accuracy));

  system.contrast = contrast;
  driver.monitor.fallback.clear();
  driver.attach(system, cycle, value_alone, [&system](const bool direct) { return one_level_inverse(system, direct); });
}

void Upscaler::solve(const std::string &name, const Scheme &scheme, const std::vector<int> &axes)
{
  if (!summary.converged)
    return;
  const auto topic_of = [&](const int axis) { return concatenate(name, " along ", "xyz"[axis]); };
  timetable.progress.set_topic(topic_of(axes[0]));
  std::optional<PhaseScope> phase(std::in_place, timetable, phases::operators);
  const ConductingCells cells(scheme, parameters.upscaling.conditions, axes[0]);
  check_memory(cells);
  LatticeSystem system(cells);
  const bool conducts = global_sum(cells.tree->n_leaves(), lattice.communicator) > 0.;
  if (conducts)
    attach(system);

  const bool is_sealed = parameters.upscaling.conditions == Conditions::sealed;
  SampleCheck::Fluctuations fluctuations;
  for (const int axis : axes)
  {
    timetable.progress.set_topic(topic_of(axis));
    phase.emplace(timetable, phases::operators);
    system.set_drive(is_sealed ? LatticeSystem::Drive{axis, 1., -1. / lattice.length(axis)}
                               : LatticeSystem::Drive{axis, 0., 1.});
    driver.monitor.log << concatenate('\n', topic_of(axis), ": ", system.n_unknowns, " unknowns");
    if (cells.n_regions_left_out > 0)
      driver.monitor.log << ", without " << cells.n_regions_left_out << " regions that carry no flux";
    driver.monitor.log << std::endl;
    phase.reset();
    driver.start_afresh();
    driver.monitor.energy = {};
    if (conducts)
      driver.solve();

    // The check and the pictures take the solver's place in the memory.
    if (axis == axes.back())
      driver.release_solver();
    phase.emplace(timetable, phases::verify);
    const SampleCheck sums(system, parameters.solver.norm, fluctuations);
    phase.reset();
    if (conducts)
      driver.verify_and_report(
        [&] {
          return IndependentResidual{sums.residual, driver.monitor.relative(sums.residual),
                                     confirms_energy(system, sums)};
        },
        summary);
    summary.meshes.push_back({system.n_unknowns,
                              parameters.mesh.initial_level,
                              conducts ? driver.monitor.cycles_on_mesh() : 0,
                              sums.energy,
                              {}});

    phase.emplace(timetable, phases::output);
    if (pictures)
      pictures->add(concatenate("solution_", name, "_", "xyz"[axis]), cells, &system.solution);
    if (!summary.converged)
      break;
    enter_results(name, system, sums);
    if (axis != axes.back())
      fluctuations[axis] = system.take_fluctuation();
  }
  driver.release_solver();
  timetable.progress.set_topic("");
}

bool Upscaler::confirms_energy(const LatticeSystem &system, const SampleCheck &sums) const
{
  // The check knows no unknowns between the halves of a cell, and so does not see their share of the error.
  const EnergyEstimate &solvers = driver.monitor.energy;
  const double of_halves = lattice.has_halves ? 2 * solvers.error : 0.;
  const double of_rounding = std::max(1e-8, 1e-12 * contrast) * sums.energy;
  return is_blocked(system, sums) || std::abs(sums.energy - solvers.value) <= of_halves + of_rounding;
}

void Upscaler::enter_results(const std::string &name, const LatticeSystem &system, const SampleCheck &sums)
{
  Tensor &effective = summary.effective[name];
  Tensor &errors = summary.effective_error[name];
  const int axis = system.drive.axis;
  const bool percolates = !is_blocked(system, sums);
  const double per_energy = percolates ? 1. / (power(system.drive.slope, 2) * lattice.volume()) : 0.;

  // Any iterate's energy is too high. That keeps an upper bound, and a lower one needs the error taken off.
  const double error = errors[axis][axis] = per_energy * std::abs(driver.monitor.energy.error);
  effective[axis][axis] = std::max(0., per_energy * sums.energy - (system.scheme.is_cell_centred() ? error : 0.));
  constexpr double finest_accuracy = 1e-10;
  if (error > 10 * std::max(parameters.upscaling.accuracy, finest_accuracy) * effective[axis][axis])
    summary.warnings.push_back(concatenate("The ", name, " value along ", "xyz"[axis],
                                           " is less accurate than Upscaling/Accuracy asks: it may be off by ",
                                           std::setprecision(2), error, ". Lower the contrast."));

  // The other entries are a(u, u_other) once that has been solved for, and until then mean fluxes.
  for (int other = 0; other < lattice.dim && parameters.upscaling.conditions != Conditions::sealed; ++other)
    if (other != axis)
    {
      const bool is_zero = !percolates || effective[other][other] == 0.;
      effective[axis][other] = effective[other][axis] = is_zero ? 0. : sums.moments[other] / lattice.volume();
      const double of_other = std::isnan(errors[other][other]) ? mean_eps[other] : errors[other][other];
      errors[axis][other] = errors[other][axis] = std::sqrt(error * of_other);
    }
}
} // namespace adafac::internal
