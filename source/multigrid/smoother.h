#pragma once

#include "multigrid/hierarchy.h"

// The smoothers by the name that `Solver/Smoother` gives them. Each registers itself in its own file.
namespace adafac::internal
{
/// What a smoother is built from. All of it must outlive the smoother.
struct SmootherInput
{
  const PatchTree &tree;
  const Hierarchy &hierarchy;
  const TracePattern &pattern;
  const SolverParameters &parameters;

  /// Whether the cycle can take several stages one after another, with a new residual for each.
  bool allows_stages;
};

/**
 * A symmetric approximation S of the inverse on each level. It first scales the complete residual vertex by vertex,
 * which is all that a point smoother does. Any other one then solves for what that gives.
 */
class Smoother
{
public:
  virtual ~Smoother() = default;

  struct Scaling
  {
    double factor;
    const double *weights;
  };
  virtual Scaling scaling(int node) const = 0;

  virtual bool is_pointwise() const { return true; }
  virtual int n_stages() const { return 1; }

  /// Writes the scaled, complete residual of a patch.
  using ScaledResidual = std::function<void(int node, double *values)>;

  /// The work that needs all patches of the levels in [first_level, last_level]. All ranks call it together.
  virtual void prepare(int /*stage*/, int /*first_level*/, int /*last_level*/, const ScaledResidual & /*residual*/) {}

  /// Turns the scaled residual that prepare() last saw on a patch into the step.
  virtual void solve(int /*stage*/, int /*node*/, double * /*values*/) const {}
};

using SmootherFactory = std::function<std::unique_ptr<Smoother>(const SmootherInput &)>;

/// Returns true, so that a constant's initialiser can call it.
bool register_smoother(const std::string &name, const SmootherFactory &factory);

template <typename Kind>
bool register_smoother(const std::string &name)
{
  return register_smoother(name, [](const SmootherInput &input) { return std::make_unique<Kind>(input); });
}

std::vector<std::string> smoother_names();

std::unique_ptr<Smoother> make_smoother(const SmootherInput &input);
} // namespace adafac::internal
