#pragma once

#include "multigrid/hierarchy.h"
#include "tree/field.h"

namespace adafac::internal
{
/// Solves on the coarsest level of a cycle with Trilinos.
class CoarseSolver
{
public:
  /// Null if the level gets a Jacobi step like the others, or has no unknowns.
  static std::unique_ptr<CoarseSolver> create(const PatchTree &tree,
                                              const Hierarchy &hierarchy,
                                              const TracePattern &pattern,
                                              const SolverParameters &parameters);

  virtual ~CoarseSolver() = default;

  /// Replaces the complete right-hand side on the level's patches with the solution.
  virtual void solve(Field &values) = 0;

  virtual std::string name() const = 0;
};
} // namespace adafac::internal
