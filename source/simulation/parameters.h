#pragma once

#include <adafac/parameters.h>
#include <adafac/summary.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// The parameters with choices in their registered spelling. Throws an Error if a value is not allowed or contradicts
/// another.
Parameters checked_parameters(Parameters parameters);

/// Warnings about the parameters that differ from their defaults, and that a run has had no use for. `model` is its
/// coefficient's, and the summary tells which solver it took.
std::vector<std::string> find_unused_parameters(Parameters given, const Parameters &resolved, const Summary &summary);
} // namespace adafac::internal
