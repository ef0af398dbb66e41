#pragma once

#include "discretization/discretization.h"
#include "solver/monitor.h"

#include <memory>

// cg-amg and cg-gmg are deal.II's own solvers on the same discrete problem. All that sets them apart is said here.
namespace adafac::internal
{
/// Sets the norm that a baseline works in. Throws an Error if it cannot follow the other parameters.
void adjust_to_baseline(Parameters &parameters);

SolverNeeds needs_of(const Parameters &parameters);

/// Throws an Error if `Solver/Method` is a baseline that cannot solve the problem.
template <int dim>
void check_for_baseline(const Problem<dim> &problem, const SolverParameters &solver);

/// With all its operators built.
template <int dim>
std::unique_ptr<MeshSolver>
make_baseline(Discretization<dim> &system, const SolverParameters &parameters, Monitor &monitor);
} // namespace adafac::internal
