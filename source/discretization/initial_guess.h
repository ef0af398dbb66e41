#pragma once

#include "discretization/problem.h"
#include "mesh/forest.h"

namespace adafac::internal
{
/// The user's guess, or a constant within the boundary data if eps depends on u. Otherwise empty, which stands for
/// zero. The Dirichlet values are not yet in place.
template <int dim>
Field initial_guess(const Problem<dim> &problem, const Forest<dim> &forest);
} // namespace adafac::internal
