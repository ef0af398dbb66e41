#pragma once

#include "solver/region_survey.h"

#include <memory>
#include <vector>

namespace adafac::internal
{
/**
 * The regions whose level only a reaction or a Robin term fixes.
 *
 * If that term is weak against eps, a wrong level leaves hardly any residual, and the cycle cannot tell the region from
 * one that floats. But the error of the level is known: it is the region's net residual over its row sums.
 */
class AnchoredRegions
{
public:
  /// Row sums below this share of the diagonal are weak.
  static constexpr double weak = 1e-8;

  /// All ranks make the same calls.
  AnchoredRegions(const DiscreteSystem &system, std::shared_ptr<const Regions> regions, const RegionSurvey &survey);

  double largest_error() const;

  /// Moves each weakly anchored region to its level, if one of them is off by more than rounding explains.
  bool level(Field &solution) const;

  bool has_weak_ones = false;

private:
  /// By region.
  std::vector<double> errors() const;

  const DiscreteSystem &system;
  const std::shared_ptr<const Regions> regions;

  /// By region; zero where it floats or has Dirichlet values.
  std::vector<double> row_sums;
  std::vector<bool> is_weak;
};
} // namespace adafac::internal
