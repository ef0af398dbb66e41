#pragma once

#include <adafac/summary.h>

#include <string>

namespace adafac::internal
{
/// The log's lines on the results of upscaling: the bracket, what it means, and where nothing percolates.
std::string describe_upscaling(const Summary &summary);
} // namespace adafac::internal
