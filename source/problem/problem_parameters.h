#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
/// The sections Coefficient, Reaction, Source and Boundary conditions.
void add_problem_sections(dealii::ParameterHandler &handler, Parameters &parameters);

/// A grid implies its model.
void resolve_coefficient_model(Parameters &parameters);

/// "all" or a list such as "x, z", in ascending order.
std::vector<int> parse_axes(const std::string &text, int dim, const std::string &parameter);
} // namespace adafac::internal
