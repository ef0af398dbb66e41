#pragma once

#include "solver/discrete_system.h"
#include "tree/regions.h"

#include <limits>
#include <optional>
#include <vector>

namespace adafac::internal
{
/// What acts on each connected region of a system's active cells.
class RegionSurvey
{
public:
  /// The system's solution must hold the Dirichlet values. All ranks call it together.
  RegionSurvey(const DiscreteSystem &system, const Regions &regions);

  /// Whether no Dirichlet, Robin or reaction term fixes its level.
  bool floats(const int region) const { return row_sums[region] == 0. && highest[region] == no_value; }

  bool has_load(const int region) const { return load_sizes[region] > 0.; }

  /// The solution on a region that has one Dirichlet value and nothing else, such as a dead end.
  std::optional<double> constant_solution(int region) const;

  /// The sums of the load and of its absolute values.
  std::vector<double> loads;
  std::vector<double> load_sizes;

  /// Of the operator, which come from Robin and reaction terms.
  std::vector<double> row_sums;

  bool has_dirichlet_value(const int region) const { return highest[region] != no_value; }

private:
  static constexpr double no_value = -std::numeric_limits<double>::infinity();

  /// Of the Dirichlet values.
  std::vector<double> highest;
  std::vector<double> negated_lowest;
};
} // namespace adafac::internal
