#pragma once

#include "solver/discrete_system.h"
#include "solver/monitor.h"

#include <adafac/summary.h>

#include <string>

// The paragraphs of the log, apart from the monitor's line per cycle.
namespace adafac::internal
{
/// All ranks call this one.
std::string describe_mesh(const DiscreteSystem &system, int number);

std::string describe_kernel(bool tuned, SolverParameters::Kernel choice);

/// The contrast, and which regions float.
std::string describe_coefficient(const DiscreteSystem &system);

/// The value of "status" in the summary.
std::string name_of(Status status);

/// How a solve ended and, if it failed, what to change.
std::string
describe_outcome(Status status, const Monitor &monitor, const SolverParameters &parameters, const std::string &method);

std::string describe_results(const Summary &summary);

/// The log's lines on the results of upscaling: the bracket, what it means, and where nothing percolates.
std::string describe_upscaling(const Summary &summary);
} // namespace adafac::internal
