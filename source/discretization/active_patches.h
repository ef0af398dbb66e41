#pragma once

#include "discretization/problem.h"
#include "mesh/forest.h"

namespace adafac::internal
{
/// Makes sure that eps can be sampled on this rank's leaves. All ranks call these together.
template <int dim>
void request_input(const Problem<dim> &problem, const Forest<dim> &forest);

/// Shares those patches evenly among the ranks that a few samples of eps find active.
template <int dim>
void balance_active_patches(const Problem<dim> &problem, Forest<dim> &forest);
} // namespace adafac::internal
