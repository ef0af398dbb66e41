#pragma once

#include "discretization/discretization.h"
#include "output/output_directory.h"

#include <set>

namespace adafac::internal
{
/**
 * Writes solution.pvd with a .pvtu per step and a .vtu per rank. DataOut has point data only, so a sharp coefficient
 * would cost it 2^dim points per Q1 cell; here eps, the flux, the level and the rank are cell data.
 */
template <int dim>
class SolutionWriter
{
public:
  explicit SolutionWriter(const OutputDirectory &directory)
    : directory(directory)
  {}

  /// Adds the present mesh and solution as the next step.
  void add_step(const Discretization<dim> &system);

  /// Whether a .vtu or .pvtu belongs to this run. Rank 0 knows.
  bool has_written(const std::string &name) const { return names.count(name) > 0; }

private:
  const OutputDirectory &directory;
  int n_steps = 0;
  std::set<std::string> names;
};
} // namespace adafac::internal
