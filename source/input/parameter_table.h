#pragma once

#include <adafac/parameters.h>

#include <functional>

namespace adafac::internal
{
/// One parameter, bound to its member of a Parameters object.
struct ParameterEntry
{
  std::string section;
  std::string key;
  std::string description;

  /// What the value may be, in words.
  std::string allowed;

  std::function<std::string()> get;

  /// Returns false if the text is not allowed.
  std::function<bool(const std::string &)> set;

  /// Those values that are words, for suggestions.
  std::vector<std::string> choices;

  bool is_input_path = false;

  std::string name() const { return section.empty() ? key : section + "/" + key; }
};

/// Every parameter, in the order of the manual.
std::vector<ParameterEntry> parameter_table(Parameters &parameters);

/// The parameters with choices in their registered spelling. Throws an Error if a value is not allowed or contradicts
/// another.
Parameters checked_parameters(const Parameters &input);

/// The solver's share of those checks.
SolverParameters checked_solver_parameters(const SolverParameters &input);

/// doc/parameters.md
void write_parameter_manual(std::ostream &stream);

/// The methods that are stock solvers and not cycles.
inline const std::string amg_baseline = "cg-amg";
inline const std::string gmg_baseline = "cg-gmg";

inline double refine_fraction(const AdaptivityParameters &adaptivity)
{
  return adaptivity.refine_fraction.value_or(adaptivity.strategy == AdaptivityParameters::Strategy::curvature ? 0.1
                                                                                                              : 0.5);
}

inline bool is_baseline(const SolverParameters &solver)
{
  return solver.method == amg_baseline || solver.method == gmg_baseline;
}
} // namespace adafac::internal
