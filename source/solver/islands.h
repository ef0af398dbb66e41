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

  /// What a scheme tells of its leaves. With Joins::edges, eps is the conductance of each cell's first edges.
  struct Cells
  {
    std::vector<Range> ranges;
    std::function<PatchEps(int leaf)> eps_of;
    Regions::Joins joins = Regions::Joins::corners;
  };

  /// The thresholds are close enough to lie within any jump of eps by more than `harmless_jump`, up to a few of them.
  Islands(const DiscreteSystem &system, const Cells &cells, double harmless_jump);

  /// Of the level of an island, and the energy of all those errors. They are lower estimates, as if all around an
  /// island stood still.
  struct Errors
  {
    double largest = 0;
    double energy = 0;
  };

  /// For the system's present solution. All ranks call it together.
  Errors errors() const;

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
