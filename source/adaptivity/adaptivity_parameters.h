#pragma once

#include "parameters/parameter_section.h"

#include <string>

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, AdaptivityParameters &adaptivity);
void check_adaptivity(const AdaptivityParameters &adaptivity);

/// The value of `Adaptivity/Strategy`.
std::string strategy_name(const AdaptivityParameters &adaptivity);

/// With auto resolved.
double refine_fraction(const AdaptivityParameters &adaptivity);
} // namespace adafac::internal
