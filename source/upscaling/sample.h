#pragma once

#include "kernels/patch_operator.h"
#include "problem/described_input.h"
#include "problem/grid_lines.h"

#include <cstdint>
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

  /// eps along each axis, given the centre of a cell and the number of its coarse cell. It is zero along all or none.
  std::function<Spacing(const Spacing &centre, std::uint64_t coarse_cell)> eps;
  bool is_anisotropic = false;

  /// May be null.
  const DescribedInput *input = nullptr;

  std::vector<std::string> warnings;
};
} // namespace adafac::internal
