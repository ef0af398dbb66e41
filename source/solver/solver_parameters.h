#pragma once

#include <adafac/parameters.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// The methods that are stock solvers and not cycles.
inline const std::string amg_baseline = "cg-amg";
inline const std::string gmg_baseline = "cg-gmg";

inline const std::vector<std::string> coarse_operator_names{"galerkin", "rediscretized", "sampled"};

inline std::string name_of(const SolverParameters::CoarseOperators kind)
{
  return coarse_operator_names.at(static_cast<std::size_t>(kind));
}

inline bool is_baseline(const SolverParameters &solver)
{
  return solver.method == amg_baseline || solver.method == gmg_baseline;
}

/// The parameters with choices in their registered spelling. Throws an Error if a value is not allowed or contradicts
/// another.
SolverParameters checked_solver_parameters(SolverParameters solver);
} // namespace adafac::internal
