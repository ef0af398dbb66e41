#pragma once

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
/**
 * How data that depend on u enter the system. At the present iterate, both give the same residual.
 *
 * An inflow q(u) is either frozen, or replaced by its tangent q(v) - s (u - v) at the iterate v. The s then joins the
 * operator as a reaction or a Robin term, and s v the load.
 */
enum class Slope
{
  frozen,
  tangent
};

/// The s of an inflow: Newton's where the inflow falls with u. Where it rises, that could make the operator indefinite,
/// so s is small and positive instead, which still ties down a body that nothing else holds.
template <typename Inflow>
double restoring_slope(const Inflow &inflow, const double u)
{
  // A law may be flat at the iterate, as radiation is at 0. The secant then widens until it finds a change.
  constexpr int most_widenings = 13;
  constexpr double share_if_rising = 0.01;
  const double value = inflow(u);
  double width = std::max(1e-7 * std::abs(u), 1e-15);
  for (int widenings = 0; widenings < most_widenings; ++widenings, width *= 100)
    if (const double fall = value - inflow(u + width); !std::isfinite(fall))
      break;
    else if (std::abs(fall) > 1e-9 * std::abs(value))
      return std::max(fall, -share_if_rising * fall) / width;
  return 0.;
}
} // namespace adafac::internal
