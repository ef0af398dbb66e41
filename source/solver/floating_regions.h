#pragma once

#include "solver/region_survey.h"

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
/// The regions whose level nothing fixes, but which stay in the problem. Each is solved for zero mean.
class FloatingRegions
{
public:
  /// Writes the integrals of a leaf's basis functions over its active cells.
  using Volumes = std::function<void(int leaf, double *volumes)>;

  /// What quadrature leaves, as a share of the load's size.
  static constexpr double negligible_imbalance = 1e-3;

  /// Takes an imbalance off the system's load. Throws an Error if there is more than is allowed,
  /// which `place_of(leaf, slot)` puts into words.
  FloatingRegions(DiscreteSystem &system,
                  std::shared_ptr<const Regions> regions,
                  const RegionSurvey &survey,
                  std::vector<bool> floating,
                  Volumes volumes,
                  double allowed_imbalance,
                  const std::function<std::string(int leaf, int slot)> &place_of);

  /// The largest over all ranks, as a share.
  double imbalance = 0;

  void remove_means(Field &solution) const;

  /// The constant that was taken off the source in an active cell.
  double source_shift(const int leaf, const int cell) const { return shifts[regions->of_cell(leaf, cell)]; }

private:
  /// Calls action(slot, region) for the vertices of a leaf in the floating regions.
  template <typename Action>
  void for_each_vertex(int leaf, const Action &action) const;

  /// By region, the integral of a field, or of one if that is null.
  std::vector<double> integrals(const Field *field) const;

  const PatchTree &tree;
  const std::shared_ptr<const Regions> regions;
  const std::vector<bool> floating;
  const Volumes volumes;
  const std::vector<double> region_volumes;
  std::vector<double> shifts;
};
} // namespace adafac::internal
