#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// A second base for coefficients. It lets a run check that the mesh sees their input, and say which part it needs.
class DescribedInput
{
public:
  virtual ~DescribedInput() = default;

  /// The lower and the upper corner of a box.
  using Corners = std::pair<std::array<double, 3>, std::array<double, 3>>;

  /// If not, it can be sampled only within the boxes of the last keep().
  virtual bool is_whole() const { return true; }
  virtual void keep(const std::vector<Corners> & /*boxes*/) const {}

  /// The size of the grid, if the values come from a file.
  std::vector<int> file_cells;
  std::vector<std::string> warnings;

  /// Whether the input asks for a jump.
  bool jumps = false;
};
} // namespace adafac::internal
