#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, OutputParameters &output);
} // namespace adafac::internal
