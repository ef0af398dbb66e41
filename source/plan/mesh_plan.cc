#include "plan/mesh_plan.h"

#include "adaptivity/adaptivity_parameters.h"
#include "base/deal_ii_versions.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "discretization/patch_coefficients.h"
#include "parameters/parameter_section.h"
#include "kernels/shared_shapes.h"
#include "mesh/mesh_parameters.h"
#include "multigrid/cycle_choice.h"
#include "solver/solver_parameters.h"

#include <adafac/error.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iomanip>
#include <limits>
#include <random>
#include <string>
#include <type_traits>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The shares of the patches that have active cells, and that need operators of their own.
struct Shares
{
  double active = 1;
  double varying = 1;
};

/// From a few cells in each of a few patches.
template <int dim>
Shares estimate_shares(const Parameters &parameters, const Problem<dim> &problem, const int patch_size)
{
  const Domain<dim> &domain = problem.domain;
  const int level = domain.topology->box.level + parameters.mesh.initial_level;
  if (!problem.is_tuned() || parameters.solver.kernel == SolverParameters::Kernel::fe_evaluation ||
      !problem.can_be_sampled_anywhere() || !domain.is_even() || problem.coefficient->depends_on_solution() ||
      std::pow(domain.k, level) > 1e18)
    return {};

  const PatchLayout &layout = shared_layout(dim, domain.k, patch_size);
  const PatchLayout &few_cells = shared_layout(dim, domain.k, std::min(patch_size, domain.k));
  std::mt19937_64 random(1);
  constexpr int n_samples = 200;
  Shares shares{1. / n_samples, 0.};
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

    const PatchCoefficients<dim> sampled(few_cells, geometry, *problem.coefficient, problem.reaction.on(place.root),
                                         nullptr);
    shares.active += sampled.largest > 0. ? 1. / (n_samples + 1) : 0.;
    shares.varying += sampled.is_uniform() ? 0. : 1. / n_samples;
  }
  return shares;
}

template <int dim>
int automatic_patch_size(const Parameters &parameters, const Problem<dim> &problem, const bool refines, const int ranks)
{
  const Domain<dim> &domain = problem.domain;
  const int k = parameters.mesh.subdivision_factor;
  const int level = parameters.mesh.initial_level;

  // Large patches suit the kernels. FEEvaluation's cost per unknown grows with them, and refinement gets blunt.
  int largest = dim == 2 ? 64 : 16;

  // Where most patches have operators of their own, memory counts for more, and larger ones waste less on boundaries.
  constexpr double many_cells = 1e6;
  if (dim == 3 && k == 2 && problem.is_tuned() && parameters.solver.method == automatic_choice &&
      domain.n_patches(level, 1) >= many_cells && estimate_shares(parameters, problem, largest).varying > 0.5)
    largest = largest_cheap_element_in_3d;
  if (refines)
    largest = dim == 2 ? 16 : 8;
  if (is_adaptive(parameters.adaptivity) || (refines && !problem.is_tuned()) ||
      (!problem.is_tuned() && parameters.solver.kernel == SolverParameters::Kernel::fe_evaluation))
    largest = dim == 2 ? 9 : 4;

  // Patches of 16^2 halve the time. A point singularity then takes 3000 unknowns per level, which a large mesh can
  // spare.
  constexpr std::int64_t many_unknowns = 1000000;
  if (dim == 2 && problem.is_tuned() && strategy_name(parameters.adaptivity) == "residual" &&
      parameters.mesh.refine_where.empty() && parameters.adaptivity.maximum_unknowns >= many_unknowns)
    largest = 16;

  // A patch may span coarse cells of a box. Where those are few, the user has laid them out to guide the refinement.
  constexpr double few_coarse_cells = 1000;
  const bool may_span = !(refines && level > 0 && domain.n_patches(0, 1) <= few_coarse_cells);
  const int largest_exponent = level + (may_span ? domain.topology->box.level : 0);

  // On a regular grid the size cannot change the result, so it may follow the number of ranks.
  const int workers = ranks * parameters.solver.threads;
  const double least_patches = refines || workers == 1 ? 1 : 8 * workers;
  const auto cost = [&](const int size) {
    return domain.n_patches(level, size) * shared_layout(dim, k, size).cost_of_sweep();
  };
  int best = largest_exponent > 0 ? k : 1;
  for (int exponent = 2, size = k * k; exponent <= largest_exponent && size <= largest; ++exponent, size *= k)
    if (domain.n_patches(level, size) >= least_patches && cost(size) <= cost(best))
      best = size;
  return best;
}

template <int dim>
double estimate_bytes_per_cell(const Parameters &parameters, const Problem<dim> &problem, const int patch_size)
{
  const SolverParameters &solver = parameters.solver;
  const PatchLayout &layout = shared_layout(dim, parameters.mesh.subdivision_factor, patch_size);
  const double n_cells = static_cast<double>(layout.cells.size());
  const double coarser = 1. / (power(layout.k, dim) - 1.);
  const double transfer = power(2. * layout.k - 1., dim) * layout.weight_stride;
  const double trace = static_cast<double>(layout.vertices.size()) - power(patch_size - 1., dim);

  // Solution, load, residual, search direction, the cycle's work and traces; then what a patch with its own operators
  // stores or needs for a while.
  const Shares shares = estimate_shares(parameters, problem, patch_size);
  const bool may_use_lines = problem.coefficient->is_anisotropic() || solves_lines(solver.smoother);
  double doubles =
    shares.active * (layout.vector_length * (may_use_lines ? 6. : 5.) * (1. + coarser) + trace * (dim == 2 ? 3. : 5.));
  const bool stores_cells =
    problem.is_tuned() && problem.reaction.is_zero() && solver.kernel != SolverParameters::Kernel::fe_evaluation;
  const double leaf_operator =
    stores_cells ? layout.weight_length * (problem.coefficient->is_anisotropic() ? dim : 1) : layout.stencil_length;
  const double smoother = layout.vector_length * (may_use_lines ? 2. * dim : 1.);
  doubles += shares.varying * (leaf_operator + (layout.vector_length + smoother + 1.5 * transfer) * (1. + coarser) +
                               2. * coarser * layout.stencil_length);

  double bytes = (8. * doubles + bytes_per_patch(dim)) / n_cells;
  bytes += solver.verify ? 50. * trace / n_cells : 0.;
  bytes += solver.kernel == SolverParameters::Kernel::fe_evaluation ? 8. * (1 << dim) * (dim * dim + 1) : 0.;
  bytes += is_baseline(solver) ? (dim == 2 ? 900. : 2000.) : 0.;
  return bytes;
}

template <int dim>
std::string name_level_that_fits(Parameters parameters, const Problem<dim> &problem, MeshPlan plan, const int ranks)
{
  while (--parameters.mesh.initial_level >= 0)
  {
    const int size = automatic_patch_size(parameters, problem, plan.refines, ranks);
    const double n_cells = problem.domain.n_patches(parameters.mesh.initial_level, size) * std::pow(size, dim);
    plan.bytes_per_cell = estimate_bytes_per_cell(parameters, problem, size);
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
    patch_size = mesh.patch_size.value_or(automatic_patch_size(parameters, problem, refines, ranks));
  });

  find_deepest_level(parameters, problem.domain.topology->box.level);

  collectively(communicator, [&] { bytes_per_cell = estimate_bytes_per_cell(parameters, problem, patch_size); });
  available_bytes = available_memory_per_rank(communicator) * n_ranks(communicator);

  // Trilinos counts with signed integers of deal.II's width. Patch boundaries add vertices beyond the cells.
  most_indexed_cells =
    0.9 * static_cast<double>(std::numeric_limits<std::make_signed_t<dealii::types::global_dof_index>>::max());

  const double coarse_cell = std::pow(mesh.subdivision_factor, mesh.initial_level);
  const double n_held_by_all =
    mesh.subdivision_factor == 2
      ? problem.domain.n_patches(mesh.initial_level, std::max<double>(patch_size, coarse_cell))
      : 0.;
  if (const double needed = n_held_by_all * bytes_per_patch(dim), available = available_bytes / n_ranks(communicator);
      needed > available)
    throw Error(concatenate("The mesh starts from ", n_held_by_all, " coarse cells or patches, which need about ",
                            format_bytes(needed), " of memory on every rank, but ", format_bytes(available),
                            " are available. Use fewer Domain/Subdivisions or a larger Mesh/Patch size."));
  const double n_cells = problem.domain.n_patches(mesh.initial_level, patch_size) * std::pow(patch_size, dim);
  if (!holds(n_cells))
  {
    std::string advice;
    collectively(communicator, [&] { advice = name_level_that_fits(parameters, problem, *this, ranks); });
    check_size(n_cells, advice);
  }
  if (!adaptive && maximum_level > deepest_level)
    throw Error(too_deep(maximum_level) + " Lower Mesh/Maximum level" +
                (mesh.subdivision_factor == 2 ? ", or raise Mesh/Patch size or Domain/Subdivisions." : "."));
}

void MeshPlan::find_deepest_level(const Parameters &parameters, const int levels_below)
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

  // deal.II's multigrid needs a cell of p4est for each Q1 cell.
  const bool is_gmg = parameters.solver.method == gmg_baseline;
  const int within_quadrant = is_gmg ? 0 : std::min(std::ilogb(patch_size), parameters.mesh.initial_level);
  deepest_level = std::min((parameters.dimension == 2 ? 29 : 18) + within_quadrant, last_countable);
  depth_limit = concatenate("p4est's depth, which ends at level ", deepest_level,
                            is_gmg ? " for Solver/Method = " + gmg_baseline + "."
                                   : concatenate(" for patches of ", patch_size, " cells."));
}

void MeshPlan::check_size(const double n_cells, const std::string &advice) const
{
  if (n_cells * bytes_per_cell > available_bytes)
    throw Error(concatenate("A mesh of ", std::setprecision(3), n_cells, " cells needs about ",
                            format_bytes(n_cells * bytes_per_cell), " of memory, but ", format_bytes(available_bytes),
                            " are available.", advice));
  if (n_cells > most_indexed_cells)
    throw Error(concatenate("A mesh of ", std::setprecision(3), n_cells, " cells is beyond the ", most_indexed_cells,
                            " that this deal.II's index type can number. Build it with DEAL_II_WITH_64BIT_INDICES.",
                            advice));
}

std::string MeshPlan::too_deep(const int level) const
{
  return concatenate("Level ", level, " is beyond ", depth_limit);
}

template MeshPlan::MeshPlan(const Parameters &, const Problem<2> &, MPI_Comm);
template MeshPlan::MeshPlan(const Parameters &, const Problem<3> &, MPI_Comm);
} // namespace adafac::internal
