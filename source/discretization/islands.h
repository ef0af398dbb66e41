#pragma once

#include "problem/patch_eps.h"
#include "solver/region_survey.h"

#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace adafac::internal
{
/**
 * The connected regions of high eps that touch no Dirichlet boundary, for a few thresholds of eps.
 *
 * An island that floats at the wrong level leaves a residual of only its error over the contrast. If the cycle has no
 * coarse function for it, CG knows no more than that. But the net flux into the island, over its conductance to the
 * cells around it, shows the error at any contrast.
 */
class Islands
{
public:
  /// The least and the largest eps of a leaf's active cells.
  using Range = std::pair<double, double>;

  Islands(const DiscreteSystem &system,
          const std::vector<Range> &ranges,
          const std::function<const CellMask &(int leaf)> &active_cells,
          const std::function<PatchEps(int leaf)> &eps_of);

  /// For the system's present solution. All ranks call it together.
  double largest_error() const;

private:
  struct Threshold
  {
    std::unique_ptr<const Regions> regions;

    /// By region; zero if it is no island.
    std::vector<double> conductances;
  };

  const DiscreteSystem &system;
  std::vector<Threshold> thresholds;
};
} // namespace adafac::internal
