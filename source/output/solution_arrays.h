#pragma once

#include "discretization/discretization.h"
#include "output/solution_writer.h"

#include <adafac/result_arrays.h>

#include <optional>

namespace adafac::internal
{
/// Adds the present mesh and solution as the next step, with eps, the flux, the level and the rank as cell data.
template <int dim>
void write_solution(const Discretization<dim> &system, SolutionWriter &writer, std::optional<double> time);

/// The same in memory.
template <int dim>
ResultArrays arrays_of(const Discretization<dim> &system);
} // namespace adafac::internal
