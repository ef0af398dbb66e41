#pragma once

#include "parameters/parameter_section.h"

#include <string>
#include <vector>

namespace adafac::internal
{
inline const std::vector<std::string> names_of_conditions{"sealed", "linear", "periodic"};

void add_section(dealii::ParameterHandler &handler, UpscalingParameters &upscaling);

/// Throws an Error if the other sections ask for what upscaling cannot do.
void check_upscaling(const Parameters &parameters);

std::vector<int> upscaling_directions(const Parameters &parameters);
} // namespace adafac::internal
