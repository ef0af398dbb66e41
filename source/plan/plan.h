#pragma once

#include <adafac/parameters.h>

#include <cmath>
#include <functional>

namespace adafac::internal
{
/// What is known of a solve before anything large exists.
struct Workload
{
  enum class Refinement
  {
    none,
    in_a_region,
    adaptive,

    /// By the residual estimator alone, up to a million unknowns or more.
    adaptive_and_large
  };

  const SolverParameters &solver;
  int dim;
  int k;

  /// Ranks times threads.
  int n_workers;

  /// Of the first mesh, when it is cut into patches of a size.
  std::function<double(int size)> n_patches;

  /// The mesh takes patches of up to k to this power.
  int largest_exponent;
  Refinement refinement = Refinement::none;

  /// The patch size for a large 3D mesh on which eps varies all over.
  int size_for_a_scan = 32;

  /// Whether all cells are boxes under the standard weak form.
  bool is_tuned = true;
  bool uses_p4est = true;
  bool is_anisotropic = false;
  bool has_reaction = false;

  /// Of the patches of a size, those with active cells and those that need operators of their own.
  struct Shares
  {
    double active = 1;
    double varying = 1;
  };
  std::function<Shares(int size)> shares = [](int) { return Shares(); };

  /// Infinite while it is unknown, which makes the plan allow for double precision.
  double contrast = INFINITY;
};

/// The patch size and the memory for a workload, in the precision that CycleChoice is likely to pick. It does not
/// communicate.
struct Plan
{
  /// A size of 0 leaves the choice to it.
  explicit Plan(const Workload &work, int given_size = 0);

  int patch_size;

  /// For each cell of a patch, padding included.
  double bytes_per_cell;
};

int choose_patch_size(const Workload &work);

/// The time of a sweep over all patches, in the units of PatchLayout::cost_of_sweep().
double cost_of_sweep(const Workload &work, int patch_size);
} // namespace adafac::internal
