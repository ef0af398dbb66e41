#pragma once

#include "discretization/discretization.h"

#include <string>
#include <vector>

namespace adafac::internal
{
/// Warnings about input that the present mesh misses or distorts, each with its cure. All ranks call it together.
template <int dim>
std::vector<std::string> find_unseen_data(const Discretization<dim> &system);
} // namespace adafac::internal
