#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
/// The parameters with choices in their registered spelling. Throws an Error if a value is not allowed or contradicts
/// another.
Parameters checked_parameters(Parameters parameters);
} // namespace adafac::internal
