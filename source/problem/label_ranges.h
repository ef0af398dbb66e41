#pragma once

#include <array>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// `Coefficient/Materials` for a grid file: which eps each label or range of values stands for.
class LabelRanges
{
public:
  LabelRanges(const std::string &text, int dim);

  /// The number of the entry, or -1. It notes the value for refuse_missing().
  int find(double value);

  /// Throws an Error that lists the labels of the file, if find() has failed for one.
  void refuse_missing(const std::string &file) const;

  /// A warning, if there are several entries and find() has met only one.
  std::optional<std::string> lone_entry(const std::string &file) const;

  /// By entry.
  std::vector<std::array<double, 3>> eps;
  bool is_anisotropic = false;

private:
  static constexpr int n_tabulated = 1 << 16;
  static constexpr int not_seen = -2;

  int search(double value);

  std::vector<std::pair<double, double>> ranges;

  /// The results for small whole numbers.
  std::vector<int> tabulated = std::vector<int>(n_tabulated, not_seen);

  /// The smallest few of each.
  std::set<double> found;
  std::set<double> missing;

  /// By entry.
  std::vector<bool> is_met;
};
} // namespace adafac::internal
