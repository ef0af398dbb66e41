#pragma once

#include <array>

namespace adafac::internal
{
/// The Q1 element matrix of a d-linear cell, with SIMD across its 2^dim Gauss points.
template <int dim>
struct MappedElement
{
  static constexpr int n = 1 << dim;
  using AtPoints = std::array<double, n>;

  /// Returns false if the Jacobian is not positive at every point.
  bool compute();

  /// The input: each corner less the first, and at each Gauss point the symmetric tensor eps and the reaction.
  std::array<std::array<double, dim>, n> edges{};
  std::array<std::array<AtPoints, dim>, dim> eps{};
  AtPoints reaction{};
  bool has_reaction = false;

  /// The result: the entries above the diagonal, and the row sums on it.
  std::array<std::array<double, n>, n> matrix{};
};
} // namespace adafac::internal
