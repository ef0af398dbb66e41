#include "simulation/run.h"

#include "adaptivity/adaptivity_parameters.h"
#include "base/memory.h"
#include "baselines/baselines.h"
#include "deal_ii/assembled_system.h"
#include "discretization/active_patches.h"
#include "output/log.h"
#include "output/records.h"
#include "output/solution_arrays.h"
#include "problem/coefficients/grid_file.h"
#include "problem/problem_parameters.h"
#include "results/results.h"
#include "simulation/parameters.h"
#include "solver/solver_parameters.h"
#include "upscaling/sample.h"
#include "upscaling/upscaler.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

namespace adafac::internal
{
template <int dim>
void Run<dim>::require_order(const bool condition, const std::string &rule)
{
  require(condition, "Simulation: ", rule, ".");
}

template <int dim>
Run<dim>::Run(const ProblemObjects<dim> &objects, Parameters input, MPI_Comm users_communicator, std::ostream *stream)
  : given(std::move(input))
  , parameters(given)
  , communicator(users_communicator)
  , timetable(this_rank(communicator) == 0 ? stream : nullptr)
  , log(&timetable.progress)
  , has_users_source(objects.source != nullptr)
{
  const PhaseScope phase(timetable, phases::input);
  require(parameters.dimension == dim, "Dimension is ", parameters.dimension, ", but the program solves in ", dim,
          " dimensions.");
  if (objects.coefficient && parameters.coefficient.model == CoefficientParameters().model)
    parameters.coefficient.model = constant_model;
  if (!objects.field.empty() && fold(parameters.coefficient.model) == CoefficientParameters().model)
    parameters.coefficient.model = grid_file_model;
  parameters = checked_parameters(parameters);
  limit_threads(parameters.solver.threads);

  collectively(communicator, [&] {
    problem.emplace(parameters, objects, n_ranks(communicator), needs_of(parameters));
    postprocessors = make_postprocessors<dim>(parameters.output);
    if (!parameters.mesh.refine_where.empty())
      refine_where.emplace(parameters.mesh.refine_where, "Mesh/Refine where");
  });
  const double n_coarse_cells = problem->domain.n_patches(0, 1);
  const int level =
    initial_level_for(given, n_coarse_cells, is_adaptive(parameters.adaptivity) || refine_where.has_value());
  if (std::exchange(parameters.mesh.initial_level, level) != level)
    problem->remarks.push_back(concatenate("Mesh/Initial level = auto is ", level, ", since the coarse mesh has ",
                                           std::llround(n_coarse_cells), " cells."));
  return_free_memory();
  if (parameters.output.write_files)
    directory.emplace(parameters.output.directory, communicator);
  if (directory && parameters.output.format == OutputParameters::Format::vtu)
    writer.emplace(*directory, communicator);
}

template <int dim>
Summary Run<dim>::run(ResultArrays *arrays)
{
  if (upscales())
    return upscale(arrays);
  make_grid();
  setup_system();
  for (Outcome outcome = solve(); outcome != Outcome::failed;)
    if (refine_grid())
    {
      setup_system();
      outcome = solve_for_indicators();
    }
    else if (outcome == Outcome::converged)
      break;
    else
      outcome = solve();

  // The verification and the output take the solver's place in the memory.
  driver->release_solver();
  return_free_memory();
  Summary summary = output_results();
  if (arrays != nullptr)
    *arrays = arrays_of(*system);
  return summary;
}

template <int dim>
void Run<dim>::set_weak_form(std::shared_ptr<const WeakForm<dim>> form)
{
  require_order(!forest, "call set_weak_form() before make_grid()");
  problem->weak_form = std::move(form);
}

template <int dim>
void Run<dim>::check_problem() const
{
  check_for_baseline(*problem, parameters.solver);
  problem->check(parameters.solver);
}

template <int dim>
void Run<dim>::make_grid()
{
  require_order(!forest, "call make_grid() once");
  require_order(!upscales(), "with Upscaling/Directions, call run() and none of its steps");
  const PhaseScope phase(timetable, phases::mesh);
  check_problem();
  plan.emplace(parameters, *problem, communicator);
  parameters.mesh.maximum_level = plan->maximum_level;
  if (plan->patch_size > 1)
    parameters.mesh.patch_size = plan->patch_size;

  forest.emplace(communicator, problem->domain, problem->conditions, plan->patch_size, parameters.mesh.initial_level);
  collectively(communicator, [&] { refiner.emplace(parameters, *plan, refine_where); });
  refiner->prepare(*forest);
  balance_active_patches(*problem, *forest);
  return_free_memory();
  driver.emplace(parameters, log, timetable, stop);
  if (parameters.output.probe_history && !is_baseline(parameters.solver))
    driver->monitor.read_probes = [this] { return Quantities<dim>{*system}.probes(); };
}

template <int dim>
void Run<dim>::setup_system()
{
  require_order(forest && !system, "call setup_system() once on each mesh, after make_grid() or refine_grid()");
  const PhaseScope phase(timetable, phases::operators);
  if (earlier_meshes.empty())
    iterate = initial_guess(*problem, *forest);
  discretize();
  if (!clock || clock->n_steps > 0)
    attach_solver();

  if (earlier_meshes.empty())
    introduce();
  driver->log.begin_mesh(*system, system->uses_tuned_kernel());
}

template <int dim>
void Run<dim>::introduce()
{
  log << "adafac in " << dim << "D. Ranks: " << n_ranks(communicator) << ", threads per rank: " << n_threads() << '\n';
  for (const std::string &remark : problem->remarks)
    log << remark << '\n';
}

template <int dim>
void Run<dim>::discretize()
{
  if (clock && clock->has_initial_values && clock->n_steps <= 1)
    history = initial_guess(*problem, *forest);
  if (clock && clock->has_initial_values && clock->n_steps == 0)
    iterate = initial_guess(*problem, *forest);
  system.emplace(*problem, *forest, parameters.solver.kernel, std::exchange(iterate, {}), std::exchange(history, {}));
}

template <int dim>
void Run<dim>::dissolve_system()
{
  host_solution_is_current = false;
  driver->release_solver();
  iterate = std::move(system->solution);
  history = std::move(system->history);
  system.reset();
}

template <int dim>
void Run<dim>::attach_solver()
{
  if (is_baseline(parameters.solver))
    driver->attach(*system, make_baseline(*system, parameters.solver, driver->monitor));
  else
    driver->attach(*system, parameters.solver, {parameters.solver.tolerance},
                   AssembledSystem<dim>::last_resort(*system));
}

template <int dim>
const HostSolution<dim> &Run<dim>::get_solution()
{
  require_order(system.has_value(), "call setup_system() before get_solution()");
  if (!host_solution)
    host_solution.emplace(*system);
  if (!std::exchange(host_solution_is_current, true))
    host_solution->update();
  return *host_solution;
}

template <int dim>
Outcome Run<dim>::solve()
{
  require_order(system.has_value(), "call setup_system() before solve()");
  require_order(!clock || clock->n_steps > 0, "call begin_time_step() between set_initial_values() and solve()");
  {
    const PhaseScope phase(timetable, phases::operators);
    if (std::exchange(has_new_dirichlet_values, false))
      system->update_dirichlet_values();
    if (!driver->has_solver())
      attach_solver();
  }
  if (clock)
    clock->step_is_solved = true;
  host_solution_is_current = false;
  const Status status = driver->solve();
  system->remove_mean();
  if (status == Status::running)
    return Outcome::paused;
  return is_converged(status) ? Outcome::converged : Outcome::failed;
}

template <int dim>
Outcome Run<dim>::solve_for_indicators()
{
  // The first mesh starts from no coarser solution, so its residual says nothing of the error of discretization.
  if (!earlier_meshes.empty() && !refiner->is_finished() && !system->is_nonlinear())
    driver->monitor.pause_at_reduction(parameters.adaptivity.intermediate_reduction);
  const Outcome outcome = solve();
  driver->monitor.pause_at_reduction(0.);
  return outcome;
}

template <int dim>
bool Run<dim>::refine_grid()
{
  require_order(system.has_value(), "call setup_system() and solve() before refine_grid()");
  if (!is_adaptive(parameters.adaptivity) || (refiner->is_finished() && driver->status == Status::running))
    return false;

  std::optional<std::vector<Flag>> flags;
  {
    const PhaseScope phase(timetable, phases::remesh);
    const Indicators indicators =
      refiner->indicators(*system, [&]() -> const HostSolution<dim> & { return get_solution(); });
    estimate = indicators.estimate;
    flags = refiner->flags(*forest, indicators);
    driver->log.add_step(estimate, refiner->remark);
  }
  if (!flags)
    return false;

  if (parameters.output.every_mesh)
    write_step();

  const PhaseScope phase(timetable, phases::remesh);
  earlier_meshes.push_back(describe_present_mesh(std::exchange(estimate, std::nullopt)));
  driver->log.write_row();
  host_solution.reset();
  dissolve_system();
  forest->adapt(*flags, {&iterate, &history});
  return true;
}

template <int dim>
Summary::Mesh Run<dim>::describe_present_mesh(const std::optional<double> &error_estimate) const
{
  return {system->n_unknowns, system->tree.finest_mesh_level(), driver->monitor.cycles_on_mesh(),
          Quantities<dim>{*system}.energy(), error_estimate};
}

template <int dim>
Summary Run<dim>::evaluate()
{
  require_order(system && (!clock || (clock->n_steps > 0 && clock->step_is_solved)),
                "call setup_system() and solve() before asking for results");
  Summary summary;
  driver->verify_and_report([&] { return verify(*system, parameters.solver.norm); }, summary);
  {
    const PhaseScope phase(timetable, phases::output);
    const Quantities<dim> quantities{*system};
    summary.probes = quantities.probes();
    summary.flux = boundary_fluxes(*system);
    for (const auto &[id, name] : problem->domain.boundary_names)
      if (summary.flux.count(id) > 0)
        summary.boundary_names[id] = name;
    summary.errors = quantities.errors();
    summary.warnings = warnings();
    for (std::size_t p = 0; p < summary.probes.size() && summary.converged; ++p)
      if (std::isnan(summary.probes[p]))
        summary.warnings.push_back(concatenate("Probe ", p + 1, " has no value, since its cell is left out."));
    for (const auto &[name, postprocessor] : postprocessors)
      summary.postprocessors[name] = postprocessor->execute(get_solution());
    summary.meshes = earlier_meshes;
    summary.meshes.push_back(describe_present_mesh(estimate));
  }
  summary.time = time();
  summary.energy = summary.meshes.back().energy;
  summary.kernel = system->uses_tuned_kernel() ? "tuned" : "fe-evaluation";
  add_input(summary);
  add_costs(summary);
  return summary;
}

template <int dim>
std::vector<std::string> Run<dim>::warnings() const
{
  std::vector<std::string> found = find_unseen_data(*system);
  if (const std::optional<std::string> warning = refiner->idle_region())
    found.push_back(*warning);
  if (const std::optional<std::string> warning = doubt_contrast(system->contrast, parameters.solver.norm))
    found.push_back(*warning);
  if (is_converged(driver->status))
    for (const std::string &warning : find_inaccuracies(*system, parameters.solver))
      found.push_back(warning);
  return found;
}

template <int dim>
void Run<dim>::add_input(Summary &summary) const
{
  for (int axis = 0; axis < dim && problem->has_grid_of_file; ++axis)
    summary.cell_size.push_back(problem->domain.lines[axis].is_even() ? problem->domain.lines[axis].width(0) : NAN);

  std::vector<std::string> all = problem->warnings;
  all.insert(all.end(), summary.warnings.begin(), summary.warnings.end());
  for (const std::string &warning : find_unused_parameters(given, parameters, summary))
    all.push_back(warning);
  if (has_users_source && upscales())
    all.emplace_back("Upscaling does not use the source that the program has given.");
  summary.warnings.clear();
  for (const std::string &warning : all)
    if (std::count(summary.warnings.begin(), summary.warnings.end(), warning) == 0)
      summary.warnings.push_back(warning);
}

template <int dim>
void Run<dim>::add_costs(Summary &summary) const
{
  const auto largest = [&](const auto value) { return global_maximum(static_cast<double>(value), communicator); };
  summary.seconds = timetable.seconds;
  summary.seconds["mesh"] += summary.seconds["remesh"];
  summary.seconds["total"] = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  for (auto &[name, value] : summary.seconds)
    value = largest(value);

  const Counters &work = driver->monitor.work();
  summary.per_cycle = {{"sweeps", work.sweeps},         {"exchanges", work.exchanges}, {"rounds", work.rounds},
                       {"reductions", work.reductions}, {"messages", work.messages},   {"bytes", work.bytes}};
  for (auto &[name, value] : summary.per_cycle)
    value = largest(value) / std::max(1, summary.cycles);

  if (system)
    summary.replicated_vertices = static_cast<std::uint64_t>(largest(system->tree.n_replicated_vertices()));
  summary.peak_memory_bytes = static_cast<std::uint64_t>(global_sum(peak_memory(), communicator));
  summary.ranks = n_ranks(communicator);
  summary.threads = n_threads();
}

template <int dim>
void Run<dim>::write_step()
{
  const PhaseScope phase(timetable, phases::output);
  if (writer)
    write_solution(*system, *writer, time());
}

template <int dim>
void Run<dim>::commit_files() const
{
  if (directory)
    directory->commit([&](const std::string &name) { return writer && writer->has_written(name); });
}

template <int dim>
void Run<dim>::output_time_step()
{
  require_order(system && clock,
                "call setup_system(), and set_initial_values() or begin_time_step(), before output_time_step()");
  write_step();
  commit_files();
}

template <int dim>
Summary Run<dim>::output_results()
{
  require_order(system.has_value(), "call setup_system() and solve() before asking for results");
  driver->log.end_table(*system);
  Summary summary = evaluate();
  write_step();
  publish(summary);
  return summary;
}

template <int dim>
Summary Run<dim>::upscale(ResultArrays *arrays)
{
  driver.emplace(parameters, log, timetable, stop);
  introduce();
  Upscaler upscaler(sample_of(*problem, parameters), parameters, communicator, *driver, timetable);
  const SolutionPictures *pictures = writer || arrays != nullptr ? &upscaler.keep_solutions() : nullptr;
  Summary summary = upscaler.run();
  add_input(summary);
  {
    const PhaseScope phase(timetable, phases::output);
    if (writer)
      pictures->write(*writer);
    if (arrays != nullptr)
      *arrays = pictures->arrays();
  }
  publish(summary);
  return summary;
}

template <int dim>
void Run<dim>::publish(Summary &summary)
{
  add_costs(summary);
  parameters.solver.message_cost = driver->message_cost;
  log << describe_results(summary) << std::flush;
  if (!directory)
    return;

  on_first_rank(communicator, [&] {
    directory->write("parameters.prm", [&](std::ostream &stream) { write_parameters(parameters, stream); });
    directory->write("history.csv", [&](std::ostream &stream) { write_history(driver->monitor.history(), stream); });
    if (driver->monitor.read_probes)
      directory->write("probes.csv",
                       [&](std::ostream &stream) { write_probe_history(driver->monitor.history(), stream); });
    directory->write("summary.json", [&](std::ostream &stream) { write_summary(summary, stream); });
  });
  commit_files();
  log << "The results are in " << directory->directory.string() << std::endl;
}

template class Run<2>;
template class Run<3>;
} // namespace adafac::internal
