#pragma once

#include "multigrid/cycle.h"

#include <cstdint>
#include <memory>
#include <string>

namespace adafac::internal
{
/// Solves on one level of a cycle, mostly the coarsest, as a sparse matrix.
class CoarseSolver
{
public:
  /// Null if the level gets a Jacobi step like the others, or has no unknowns.
  static std::unique_ptr<CoarseSolver>
  create(const CycleInput &input, const Hierarchy &hierarchy, const TracePattern &pattern);

  /// The same on any level. If `chosen` is given, the solution is zero where that is.
  static std::unique_ptr<CoarseSolver> on_level(
    int level, const CycleInput &input, const Hierarchy &hierarchy, const TracePattern &pattern, const Field *chosen);

  /// The unknowns up to which `Coarse solver = auto` is direct.
  static std::uint64_t cheap_to_factorise(const int dim) { return dim == 2 ? 50000 : 5000; }

  virtual ~CoarseSolver() = default;

  /// Replaces the complete right-hand side on the level's patches with the solution.
  virtual void solve(Field &values) = 0;

  virtual std::string name() const = 0;
};
} // namespace adafac::internal
