#pragma once

#include <string>
#include <vector>

namespace adafac::internal
{
/// The choices for `Coefficient/Model`.
std::vector<std::string> coefficient_names();
} // namespace adafac::internal
