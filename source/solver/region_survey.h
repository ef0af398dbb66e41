#pragma once

#include "solver/discrete_system.h"
#include "tree/regions.h"

#include <optional>
#include <vector>

namespace adafac::internal
{
/// What acts on each connected region of a system's active cells.
struct RegionSurvey
{
  enum class Loads
  {
    summed,
    left_out
  };

  /// The system's solution must hold the Dirichlet values. All ranks call it together.
  RegionSurvey(const DiscreteSystem &system, const Regions &regions, Loads with_loads = Loads::summed);

  bool has_dirichlet_value(const int region) const { return dirichlet_values.has_any(region); }
  bool has_load(const int region) const { return load_sizes[region] > 0.; }

  /// Whether no Dirichlet, Robin or reaction term fixes its level.
  bool floats(const int region) const { return row_sums[region] == 0. && !has_dirichlet_value(region); }

  /// The solution on a region that has one Dirichlet value and nothing else, such as a dead end.
  std::optional<double> constant_solution(const int region) const
  {
    return row_sums[region] != 0. || has_load(region) ? std::nullopt : dirichlet_values.only_value(region);
  }

  const BoundaryValues dirichlet_values;

  /// The sums of the load and of its absolute values.
  std::vector<double> loads;
  std::vector<double> load_sizes;

  /// Of the operator, which come from Robin and reaction terms.
  std::vector<double> row_sums;
};
} // namespace adafac::internal
