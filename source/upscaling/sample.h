#pragma once

#include "problem/described_input.h"
#include "problem/grid_lines.h"
#include "problem/patch_eps.h"

#include <functional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// The box of material whose effective coefficient is wanted.
struct MaterialSample
{
  int dim() const { return static_cast<int>(lines.size()); }

  /// The coarse cells, and into how many parts each is divided along an axis.
  std::vector<GridLines> lines;
  int refinement = 1;

  /// sample_eps() for its coefficient.
  std::function<PatchEps(const CellCentres &)> eps;
  bool is_anisotropic = false;

  /// May be null.
  const DescribedInput *input = nullptr;

  std::vector<std::string> warnings;
};
} // namespace adafac::internal
