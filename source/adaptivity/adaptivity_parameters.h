#pragma once

#include <adafac/parameters.h>

#include <string>

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, AdaptivityParameters &adaptivity);
void check_adaptivity(const AdaptivityParameters &adaptivity);

inline bool is_adaptive(const AdaptivityParameters &adaptivity)
{
  return adaptivity.strategy != AdaptivityParameters::Strategy::none || !adaptivity.criterion.empty();
}

/// The value of `Adaptivity/Strategy`.
std::string strategy_name(const AdaptivityParameters &adaptivity);

/// With auto resolved.
double refine_fraction(const AdaptivityParameters &adaptivity);
} // namespace adafac::internal
