#pragma once

#include "discretization/problem.h"

#include <string>

namespace adafac::internal
{
/// The Plan of a run on a forest, with the limits of its memory, its indices and its depth.
struct MeshPlan
{
  /// Throws an Error, before anything large exists, if the initial mesh is beyond a limit.
  template <int dim>
  MeshPlan(const Parameters &parameters, const Problem<dim> &problem, MPI_Comm communicator);

  /// Whether a mesh of so many Q1 cells fits the memory and the index type.
  bool holds(const double n_cells) const
  {
    return n_cells * bytes_per_cell <= available_bytes && n_cells <= most_indexed_cells;
  }

  /// Throws an Error that ends with the advice if it does not.
  void check_size(double n_cells, const std::string &advice) const;

  /// The message for a level beyond the deepest, with what would reach further.
  std::string too_deep(int level) const;

  int patch_size = 1;
  int maximum_level = 0;
  bool refines = false;

  /// The finest level that the mesh can have with this patch size.
  int deepest_level = 0;

  double bytes_per_cell = 0;
  double available_bytes = 0;
  double most_indexed_cells = 0;

private:
  void find_deepest_level(const Parameters &parameters, int levels_below, bool has_all_cells);

  /// What sets that level, and what moves it, in words.
  std::string depth_limit;
  std::string depth_remedy;
};
} // namespace adafac::internal
