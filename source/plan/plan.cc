#include "plan/plan.h"

#include "kernels/shared_shapes.h"
#include "mesh/domain.h"
#include "multigrid/cycle_choice.h"

namespace adafac::internal
{
namespace
{
/// Large patches suit the kernels, but they make refinement blunt, and FEEvaluation's cost per unknown grows with them.
int largest_patch_size(const Workload &work)
{
  using Refinement = Workload::Refinement;
  const bool is_2d = work.dim == 2;

  // Patches of 16^2 halve the time. A point singularity then takes 3000 unknowns per level, which a large mesh can
  // spare.
  if (work.refinement == Refinement::adaptive_and_large && is_2d && work.is_tuned)
    return 16;

  const bool is_dear =
    work.refinement != Refinement::none || work.solver.kernel == SolverParameters::Kernel::fe_evaluation;
  if (work.refinement >= Refinement::adaptive || (!work.is_tuned && is_dear))
    return is_2d ? 9 : 4;
  if (work.refinement == Refinement::in_a_region)
    return is_2d ? 16 : 8;
  if (is_2d)
    return 64;

  // Where most patches have operators of their own, memory counts for more, and larger ones waste less on boundaries.
  constexpr double many_cells = 1e6;
  const bool is_large_scan =
    work.k == 2 && work.is_tuned && work.n_patches(1) >= many_cells && work.shares(16).varying > 0.5;
  return is_large_scan ? work.size_for_a_scan : 16;
}

double stored_stencil(const PatchLayout &layout)
{
  return layout.is_tiny() ? static_cast<double>(layout.vertices.size() + layout.couplings.size())
                          : layout.stencil_length;
}

double estimate_bytes_per_cell(const Workload &work, const int patch_size, const bool in_single_precision)
{
  const PatchLayout &layout = shared_layout(work.dim, work.k, patch_size);
  const bool uses_fe_evaluation = work.solver.kernel == SolverParameters::Kernel::fe_evaluation;
  const bool may_use_lines = work.is_anisotropic || solves_lines(work.solver.smoother);
  const double all_levels = 1. + 1. / (power(work.k, work.dim) - 1.);
  const double trace = static_cast<double>(layout.vertices.size()) - power(patch_size - 1., work.dim);

  // The numbers of each active patch: solution, load, residual, search direction, the cycle's work, and their traces.
  const double vectors =
    layout.vector_length * (may_use_lines ? 6. : 5.) * all_levels + trace * (work.dim == 2 ? 3. : 5.);

  // What a patch with operators of its own stores besides, or needs for a while.
  const double leaf_operator = work.is_tuned && !work.has_reaction && !uses_fe_evaluation
                                 ? layout.weight_length * (work.is_anisotropic ? work.dim : 1)
                                 : stored_stencil(layout);
  const double smoother = layout.vector_length * (may_use_lines ? 1. + 2. * work.dim : 2.);
  const double transfer = patch_size == 1 ? 0. : 1.5 * power(2. * work.k - 1., work.dim) * layout.weight_stride;
  const double operators =
    leaf_operator + (smoother + transfer) * all_levels + 2. * (all_levels - 1.) * stored_stencil(layout);

  // In single precision about three of four numbers are floats.
  const double bytes_per_number = in_single_precision ? 5. : 8.;
  const Workload::Shares shares = work.shares(patch_size);
  const double bytes = bytes_per_number * (shares.active * vectors + shares.varying * operators) +
                       bytes_per_patch(work.dim, work.uses_p4est);
  return bytes / static_cast<double>(layout.cells.size()) +
         (uses_fe_evaluation ? 8. * (1 << work.dim) * (work.dim * work.dim + 1) : 0.);
}
} // namespace

Plan::Plan(const Workload &work, const int given_size)
  : patch_size(given_size > 0 ? given_size : choose_patch_size(work))
  , bytes_per_cell(estimate_bytes_per_cell(work,
                                           patch_size,
                                           work.solver.precision == SolverParameters::Precision::automatic &&
                                             work.contrast <= CycleChoice::largest_contrast_of_floats))
{}

int choose_patch_size(const Workload &work)
{
  // On a regular grid the size cannot change the result, so it may leave each worker several patches.
  const double least_patches =
    work.refinement != Workload::Refinement::none || work.n_workers == 1 ? 1 : 8 * work.n_workers;
  const int largest = largest_patch_size(work);
  int best = work.largest_exponent > 0 ? work.k : 1;
  for (int exponent = 2, size = work.k * work.k; exponent <= work.largest_exponent && size <= largest;
       ++exponent, size *= work.k)
    if (work.n_patches(size) >= least_patches && cost_of_sweep(work, size) <= cost_of_sweep(work, best))
      best = size;
  return best;
}

double cost_of_sweep(const Workload &work, const int patch_size)
{
  Assert(patch_size >= 1, dealii::ExcMessage("A patch needs a cell."));
  return work.n_patches(patch_size) * shared_layout(work.dim, work.k, patch_size).cost_of_sweep();
}
} // namespace adafac::internal
