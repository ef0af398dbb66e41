#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
/// The sections Coefficient, Reaction, Source and Boundary conditions.
void add_problem_sections(dealii::ParameterHandler &handler, Parameters &parameters);
} // namespace adafac::internal
