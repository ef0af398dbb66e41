#include "plan/mesh_plan.h"

#include "base/deal_ii_versions.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "discretization/patch_coefficients.h"
#include "kernels/shared_shapes.h"
#include "mesh/mesh_parameters.h"
#include "multigrid/cycle_choice.h"
#include "parameters/parameter_section.h"
#include "plan/plan.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iomanip>
#include <limits>
#include <random>
#include <type_traits>
#include <utility>

namespace adafac::internal
{
namespace
{
/// From a few cells in each of a few patches.
template <int dim>
Workload::Shares estimate_shares(const Parameters &parameters, const Problem<dim> &problem, const int patch_size)
{
  const Domain<dim> &domain = problem.domain;
  const int level = domain.topology->box.level + parameters.mesh.initial_level;
  if (!problem.is_tuned() || parameters.solver.kernel == SolverParameters::Kernel::fe_evaluation ||
      !problem.can_be_sampled_anywhere() || !domain.is_even() || problem.is_nonlinear() ||
      std::pow(domain.k, level) > 1e18)
    return {};

  const PatchLayout &layout = shared_layout(dim, domain.k, patch_size);
  const PatchLayout &few_cells = shared_layout(dim, domain.k, std::min(patch_size, domain.k));
  std::mt19937_64 random(1);
  constexpr int n_samples = 200;
  Workload::Shares shares{1. / n_samples, 0.};
  for (int sample = 0; sample < n_samples; ++sample)
  {
    Place place{static_cast<unsigned int>(random() % domain.cells.size()), level, {}};
    for (int axis = 0; axis < dim; ++axis)
      place.position[axis] = random() % domain.topology->n_cells(axis, domain.k, level) / patch_size;
    PatchGeometry<dim> geometry = domain.geometry(place, layout);
    for (int axis = 0; axis < dim; ++axis)
      geometry.spacing[axis] *= static_cast<double>(geometry.cells[axis]) / few_cells.size;
    geometry.size = few_cells.size;
    geometry.cells = few_cells.vertices.back();

    const PatchCoefficients<dim> sampled(few_cells, geometry,
                                         sample_eps(*problem.coefficient, few_cells, geometry, AllowedEps::anything),
                                         problem.reaction.on(place.root));
    shares.active += sampled.largest > 0. ? 1. / (n_samples + 1) : 0.;
    shares.varying += sampled.is_uniform() ? 0. : 1. / n_samples;
  }
  return shares;
}

Workload::Refinement refinement_of(const Parameters &parameters, const bool refines)
{
  constexpr std::int64_t many_unknowns = 1000000;
  const AdaptivityParameters &adaptivity = parameters.adaptivity;
  if (!is_adaptive(adaptivity))
    return refines ? Workload::Refinement::in_a_region : Workload::Refinement::none;
  const bool is_by_residual = adaptivity.criterion.empty()
                                ? adaptivity.strategy == AdaptivityParameters::Strategy::residual
                                : adaptivity.criterion == "residual";
  return is_by_residual && parameters.mesh.refine_where.empty() && adaptivity.maximum_unknowns >= many_unknowns
           ? Workload::Refinement::adaptive_and_large
           : Workload::Refinement::adaptive;
}

template <int dim>
Plan make_plan(const Parameters &parameters, const Problem<dim> &problem, const bool refines, const int ranks)
{
  const Domain<dim> &domain = problem.domain;
  const int level = parameters.mesh.initial_level;

  // A patch may span coarse cells of a box. Where those are few, the user has laid them out to guide the refinement.
  constexpr double few_coarse_cells = 1000;
  const bool may_span = !(refines && level > 0 && domain.n_patches(0, 1) <= few_coarse_cells);

  Workload work{parameters.solver,
                dim,
                domain.k,
                ranks * parameters.solver.threads,
                [&](const int size) { return domain.n_patches(level, size); },
                level + (may_span ? domain.topology->box.level : 0)};
  work.refinement = refinement_of(parameters, refines);
  work.size_for_a_scan = parameters.solver.method == automatic_choice ? largest_cheap_element_in_3d : 16;
  work.is_tuned = problem.is_tuned();
  work.uses_p4est = domain.uses_p4est();
  work.is_anisotropic = problem.coefficient->is_anisotropic();
  work.has_reaction = !problem.reaction.is_zero() || problem.source.uses_solution();
  work.shares = [&](const int size) { return estimate_shares(parameters, problem, size); };
  Plan plan(work, parameters.mesh.patch_size.value_or(0));

  // The verification numbers the vertices on the boundaries of patches while the solver is still there.
  const double on_boundaries = power(1. + 1. / plan.patch_size, dim) - power(1. - 1. / plan.patch_size, dim);
  plan.bytes_per_cell += problem.needs.bytes_per_cell + (parameters.solver.verify ? 50. * on_boundaries : 0.);
  return plan;
}

template <int dim>
std::string name_level_that_fits(Parameters parameters, const Problem<dim> &problem, MeshPlan plan, const int ranks)
{
  parameters.mesh.patch_size.reset();
  while (--parameters.mesh.initial_level >= 0)
  {
    const Plan smaller = make_plan(parameters, problem, plan.refines, ranks);
    const double n_cells =
      problem.domain.n_patches(parameters.mesh.initial_level, smaller.patch_size) * std::pow(smaller.patch_size, dim);
    plan.bytes_per_cell = smaller.bytes_per_cell;
    if (plan.holds(n_cells))
      return concatenate(" The coarse mesh has ", std::setprecision(3), problem.domain.n_patches(0, 1),
                         " cells. Mesh/Initial level = ", parameters.mesh.initial_level, " makes ", n_cells,
                         " of them, and is the highest that fits.");
  }
  return " Even the coarse mesh is too large.";
}
} // namespace

template <int dim>
MeshPlan::MeshPlan(const Parameters &parameters, const Problem<dim> &problem, MPI_Comm communicator)
{
  const MeshParameters &mesh = parameters.mesh;
  const bool adaptive = is_adaptive(parameters.adaptivity);
  check_mesh(parameters, adaptive, problem.domain.topology->box.level);
  maximum_level = adaptive || !mesh.refine_where.empty()
                    ? mesh.maximum_level.value_or(mesh.initial_level + (adaptive ? 10 : 4))
                    : mesh.initial_level;
  refines = maximum_level > mesh.initial_level;
  if (refines && mesh.subdivision_factor == 3)
    for (const auto &[key, is_set] : {std::pair("Output/Postprocessors", !parameters.output.postprocessors.empty()),
                                      std::pair("Adaptivity/Strategy", !parameters.adaptivity.criterion.empty())})
      require(!is_set, key, " names a plugin that takes a Solution. ", no_solution_by_three);
  const int ranks = n_ranks(communicator);
  collectively(communicator, [&] {
    const Plan plan = make_plan(parameters, problem, refines, ranks);
    patch_size = plan.patch_size;
    bytes_per_cell = plan.bytes_per_cell;
  });
  find_deepest_level(parameters, problem.domain.topology->box.level, problem.needs.all_cells);
  available_bytes = available_memory_per_rank(communicator) * n_ranks(communicator);

  // Trilinos counts with signed integers of deal.II's width. Patch boundaries add vertices beyond the cells.
  most_indexed_cells =
    0.9 * static_cast<double>(std::numeric_limits<std::make_signed_t<dealii::types::global_dof_index>>::max());

  const double coarse_cell = std::pow(mesh.subdivision_factor, mesh.initial_level);
  const double n_held_by_all =
    problem.domain.uses_p4est()
      ? problem.domain.n_patches(mesh.initial_level, std::max<double>(patch_size, coarse_cell))
      : 0.;
  require_memory(n_held_by_all * bytes_per_patch(dim), available_bytes / ranks,
                 concatenate("The mesh starts from ", n_held_by_all, " coarse cells or patches, for which every rank"),
                 " Use fewer Domain/Subdivisions or a larger Mesh/Patch size.");
  const double n_cells = problem.domain.n_patches(mesh.initial_level, patch_size) * std::pow(patch_size, dim);
  if (!holds(n_cells))
  {
    std::string advice;
    collectively(communicator, [&] { advice = name_level_that_fits(parameters, problem, *this, ranks); });
    check_size(n_cells, advice);
  }
  if (!adaptive && maximum_level > deepest_level)
    throw Error(too_deep(maximum_level) + (depth_remedy.empty() ? " Lower" : " Or else lower") +
                " Mesh/Maximum level.");
}

void MeshPlan::find_deepest_level(const Parameters &parameters, const int levels_below, const bool has_all_cells)
{
  // Vertices are counted along the edge of a root in 64 bits.
  const int k = parameters.mesh.subdivision_factor;
  const int last_countable = (k == 2 ? 62 : 39) - levels_below;
  if (k == 3)
  {
    // A cell there is 1e-11 of a coarse one, so its edges keep five digits.
    constexpr int last_resolved = 23;
    deepest_level = std::min(last_resolved, last_countable);
    depth_limit = concatenate("what the coordinates resolve, which ends at level ", deepest_level, " for k = 3.");
    return;
  }

  // Of the levels within a patch, only those from the coarse mesh on add to p4est's own.
  const int within_patch = std::ilogb(patch_size);
  const int initial_level = parameters.mesh.initial_level;
  const int within_quadrant = has_all_cells ? 0 : std::min(within_patch, initial_level);
  deepest_level = std::min((parameters.dimension == 2 ? 29 : 18) + within_quadrant, last_countable);
  depth_limit = concatenate("p4est's depth, which ends at level ", deepest_level,
                            has_all_cells ? " for Solver/Method = " + parameters.solver.method + "."
                                          : concatenate(" for patches of ", patch_size,
                                                        " cells and Mesh/Initial level = ", initial_level, "."));
  if (!has_all_cells && deepest_level < last_countable &&
      1 << within_quadrant < largest_allowed_patch_size(parameters.dimension))
    depth_remedy = initial_level < within_patch   ? " Raise Mesh/Initial level."
                   : initial_level > within_patch ? " Raise Mesh/Patch size."
                                                  : " Raise both Mesh/Initial level and Mesh/Patch size.";
}

void MeshPlan::check_size(const double n_cells, const std::string &advice) const
{
  require_memory(n_cells * bytes_per_cell, available_bytes,
                 concatenate("A mesh of ", std::setprecision(3), n_cells, " cells"), advice);
  if (n_cells > most_indexed_cells)
    throw Error(concatenate("A mesh of ", std::setprecision(3), n_cells, " cells is beyond the ", most_indexed_cells,
                            " that this deal.II's index type can number. Build it with DEAL_II_WITH_64BIT_INDICES.",
                            advice));
}

std::string MeshPlan::too_deep(const int level) const
{
  return concatenate("Level ", level, " is beyond ", depth_limit, depth_remedy);
}

template MeshPlan::MeshPlan(const Parameters &, const Problem<2> &, MPI_Comm);
template MeshPlan::MeshPlan(const Parameters &, const Problem<3> &, MPI_Comm);
} // namespace adafac::internal
