#include "discretization/mesh_plan.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "discretization/patch_coefficients.h"
#include "input/parameter_table.h"
#include "kernels/shared_shapes.h"

#include <adafac/error.h>

#include <iomanip>
#include <random>

namespace adafac::internal
{
namespace
{
/// deal.II's cell, p4est's quadrant and our node with its entities.
double bytes_per_patch(const int dim)
{
  return dim == 2 ? 2000 : 6000;
}

template <int dim>
int automatic_patch_size(const Parameters &parameters, const Problem<dim> &problem, const bool refines, const int ranks)
{
  const int k = parameters.mesh.subdivision_factor;
  const int level = parameters.mesh.initial_level;

  // Large patches suit the tuned kernel. FEEvaluation's cost per unknown grows with them, and refinement gets blunt.
  int largest = dim == 2 ? 64 : 16;
  if (refines)
    largest = dim == 2 ? 16 : 8;
  if (parameters.adaptivity.strategy != AdaptivityParameters::Strategy::none || !problem.is_tuned())
    largest = dim == 2 ? 9 : 4;

  // On a regular grid the size cannot change the result, so it may follow the number of ranks.
  const int workers = ranks * parameters.solver.threads;
  const double least_patches = refines || workers == 1 ? 1 : 8 * workers;
  int size = level > 0 ? k : 1;
  for (int exponent = 2; exponent <= level && size * k <= largest; ++exponent, size *= k)
    if (static_cast<double>(problem.domain.cells.size()) * std::pow(k, dim * (level - exponent)) < least_patches)
      break;
  return size;
}

/// The share of patches that need operators of their own, from the corners of a few of them.
template <int dim>
double varying_share(const Parameters &parameters, const Problem<dim> &problem, const int patch_size)
{
  if (!problem.is_tuned() || parameters.solver.kernel == SolverParameters::Kernel::fe_evaluation ||
      problem.coefficient->depends_on_solution())
    return 1.;
  const double patches_per_edge =
    std::min(1e15, std::pow(parameters.mesh.subdivision_factor, parameters.mesh.initial_level) / patch_size);
  std::mt19937_64 random(1);
  constexpr int n_samples = 200;
  int n_varying = 0;
  for (int sample = 0; sample < n_samples; ++sample)
  {
    Place place{static_cast<unsigned int>(random() % problem.domain.cells.size()), 0, {}};
    for (int axis = 0; axis < dim; ++axis)
      place.position[axis] = random() % static_cast<std::uint64_t>(patches_per_edge);
    const int size = std::min(patch_size, parameters.mesh.subdivision_factor);
    const PatchCoefficients<dim> coarsened(shared_layout(dim, parameters.mesh.subdivision_factor, size),
                                           problem.domain.geometry(place, size, patches_per_edge), *problem.coefficient,
                                           problem.reaction, nullptr);
    n_varying += coarsened.is_uniform() ? 0 : 1;
  }
  return static_cast<double>(n_varying) / n_samples;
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

  // Solution, load, residual, search direction and traces; then what a patch with its own operators stores or needs for
  // a while.
  double doubles = layout.vector_length *
                     (4. + 2. * coarser + (solver.method == "multiplicative" || solver.method == "afacx" ? 2.5 : 0.)) +
                   trace * (dim == 2 ? 3. : 5.);
  const double leaf_operator = problem.is_plain() && solver.kernel != SolverParameters::Kernel::fe_evaluation
                                 ? layout.weight_length
                                 : layout.stencil_length;
  doubles +=
    varying_share(parameters, problem, patch_size) *
    (leaf_operator + (layout.vector_length + 2. * transfer) * (1. + coarser) + 2. * coarser * layout.stencil_length);

  double bytes = (8. * doubles + bytes_per_patch(dim)) / n_cells;
  bytes += solver.verify || !problem.source.is_constant() ? 60. : 0.;
  bytes += problem.is_tuned() ? 0. : 8. * (1 << dim) * (dim * dim + dim + 1);
  bytes += is_baseline(solver) ? (dim == 2 ? 900. : 2000.) : 0.;
  return bytes;
}
} // namespace

void check_coarse_mesh_size(const Parameters &parameters, MPI_Comm communicator)
{
  const double n_cells = n_box_cells(parameters.domain);
  const double available = available_memory_per_rank(communicator);
  if (const double needed = n_cells * bytes_per_patch(parameters.dimension); needed > available)
    throw Error(concatenate("Domain/Subdivisions makes ", n_cells, " coarse cells, which need about ",
                            format_bytes(needed), " of memory on every rank, but ", format_bytes(available),
                            " are available. Use fewer, and a higher Mesh/Initial level."));
}

template <int dim>
MeshPlan::MeshPlan(const Parameters &parameters, const Problem<dim> &problem, MPI_Comm communicator)
{
  const MeshParameters &mesh = parameters.mesh;
  const bool adaptive = parameters.adaptivity.strategy != AdaptivityParameters::Strategy::none;
  maximum_level = adaptive || !mesh.refine_where.empty()
                    ? mesh.maximum_level.value_or(mesh.initial_level + (adaptive ? 10 : 4))
                    : mesh.initial_level;
  patch_size = mesh.patch_size.value_or(
    automatic_patch_size(parameters, problem, maximum_level > mesh.initial_level, n_ranks(communicator)));

  // deal.II's multigrid needs a cell of p4est for each Q1 cell.
  cells_per_quadrant = parameters.solver.method == gmg_baseline ? 1 : patch_size;
  deepest_level = (dim == 2 ? 29 : 18) + std::ilogb(cells_per_quadrant);

  collectively(communicator, [&] { bytes_per_cell = estimate_bytes_per_cell(parameters, problem, patch_size); });
  available_bytes = available_memory_per_rank(communicator) * n_ranks(communicator);

  // Trilinos counts with signed integers of deal.II's width. Patch boundaries add vertices beyond the cells.
  most_indexed_cells =
    0.9 * static_cast<double>(std::numeric_limits<std::make_signed_t<dealii::types::global_dof_index>>::max());

  check_size(static_cast<double>(problem.domain.cells.size()) *
             std::pow(mesh.subdivision_factor, dim * mesh.initial_level));
  if (!adaptive && maximum_level > deepest_level)
    throw Error(too_deep(maximum_level) +
                " Lower Mesh/Maximum level, or raise Mesh/Patch size or Domain/Subdivisions.");
}

void MeshPlan::check_size(const double n_cells) const
{
  if (n_cells * bytes_per_cell > available_bytes)
    throw Error(concatenate("A mesh of ", std::setprecision(3), n_cells, " cells needs about ",
                            format_bytes(n_cells * bytes_per_cell), " of memory, but ", format_bytes(available_bytes),
                            " are available. Lower Mesh/Initial level or Mesh/Maximum level, or use more nodes."));
  if (n_cells > most_indexed_cells)
    throw Error(concatenate("A mesh of ", std::setprecision(3), n_cells, " cells is beyond the ", most_indexed_cells,
                            " that this deal.II's index type can number. Build it with DEAL_II_WITH_64BIT_INDICES."));
}

std::string MeshPlan::too_deep(const int level) const
{
  return concatenate("Level ", level, " is beyond p4est's depth, which ends at level ", deepest_level,
                     cells_per_quadrant == patch_size ? concatenate(" for patches of ", patch_size, " cells.")
                                                      : " for Solver/Method = " + gmg_baseline + ".");
}

template MeshPlan::MeshPlan(const Parameters &, const Problem<2> &, MPI_Comm);
template MeshPlan::MeshPlan(const Parameters &, const Problem<3> &, MPI_Comm);
} // namespace adafac::internal
