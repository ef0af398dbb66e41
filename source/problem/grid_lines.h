#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

namespace adafac::internal
{
/// Where the cells of a rectilinear grid lie along one axis. A position counts cells, and may have a fraction.
class GridLines
{
public:
  GridLines() = default;

  GridLines(const double lower, const double upper, const int n_cells)
    : lower(lower)
    , upper(upper)
    , n_cells(n_cells)
    , cells_per_length(n_cells / (upper - lower))
  {}

  /// With one width for all cells, or one for each.
  GridLines(const double start, const std::vector<double> &widths, const int count)
    : GridLines(
        start, start + std::accumulate(widths.begin(), widths.end(), 0.) * (widths.size() == 1 ? count : 1), count)
  {
    const auto [least, most] = std::minmax_element(widths.begin(), widths.end());
    if (*most - *least <= 1e-9 * *most)
      return;
    lines = {start};
    for (const double width : widths)
      lines.push_back(lines.back() + width);
    upper = lines.back();
  }

  bool is_even() const { return lines.empty(); }

  /// Beyond the ends, the outermost cells repeat.
  double coordinate(const double position) const
  {
    if (is_even())
      return lower + position / cells_per_length;
    const int cell = std::clamp(static_cast<int>(position), 0, n_cells - 1);
    return lines[cell] + (position - cell) * width(cell);
  }

  double position(const double x) const
  {
    if (is_even())
      return (x - lower) * cells_per_length;
    const auto cell = static_cast<int>(std::upper_bound(lines.begin() + 1, lines.end() - 1, x) - lines.begin()) - 1;
    return cell + (x - lines[cell]) / width(cell);
  }

  /// A point on a line goes to the upper cell, whichever way it was rounded.
  int cell_at(const double x) const { return std::clamp(static_cast<int>(position(x) + 1e-9), 0, n_cells - 1); }

  double width(const int cell) const { return is_even() ? 1. / cells_per_length : lines[cell + 1] - lines[cell]; }

  double lower = 0;
  double upper = 1;
  int n_cells = 1;

private:
  double cells_per_length = 1;
  std::vector<double> lines;
};
} // namespace adafac::internal
