#pragma once

#include "base/registry.h"
#include "kernels/vector_operations.h"
#include "multigrid/hierarchy.h"

#include <functional>
#include <memory>
#include <string>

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

/// A factor, and a weight for each vertex of a patch or null for ones.
template <typename Number>
struct BasicScaling
{
  /// Scales x - y inside a patch, where y may be null, and the totals of x's traces on its boundary.
  void apply(const int length,
             const int node,
             const Number *x,
             const Number *y,
             const BasicTraces<Number> &totals,
             Number *result) const
  {
    scale_difference(length, factor, weights, x, y, result);
    totals.for_each(
      node, [*this, result](const int slot, const Number total) { result[slot] = factor * weight(slot) * total; });
  }

  /// Adds scaled totals, with a sign, to the boundary of a patch.
  void add_totals(const int node, const Number sign, const BasicTraces<Number> &totals, Number *result) const
  {
    totals.for_each(node, [*this, sign, result](const int slot, const Number total) {
      result[slot] += sign * factor * weight(slot) * total;
    });
  }

  Number weight(const int slot) const { return weights != nullptr ? weights[slot] : 1; }

  Number factor;
  const Number *weights;
};

/**
 * A symmetric approximation S of the inverse on each level. It first scales the complete residual vertex by vertex,
 * which is all that a point smoother does. Any other one then solves for what that gives.
 */
template <typename Number>
class BasicSmoother
{
public:
  virtual ~BasicSmoother() = default;

  using Scaling = BasicScaling<Number>;
  virtual Scaling scaling(int node) const = 0;

  static constexpr bool solves_lines = false;
  virtual bool is_pointwise() const { return true; }
  virtual int n_stages() const { return 1; }

  /// Writes the scaled, complete residual of a patch.
  using ScaledResidual = std::function<void(int node, Number *values)>;

  /// The work that needs all patches of the levels in [first_level, last_level]. All ranks call it together.
  virtual void prepare(int /*stage*/, int /*first_level*/, int /*last_level*/, const ScaledResidual & /*residual*/) {}

  /// Turns the scaled residual that prepare() last saw on a patch into the step. If `sum` is given, the step is
  /// added to that instead.
  virtual void solve(int /*stage*/, int /*node*/, Number * /*values*/, Number * /*sum*/) const {}

  /// Adds what scaling() and solve() read of a patch.
  virtual void add_to(Lookahead &ahead, int stage, int node) const = 0;
};

using Smoother = BasicSmoother<double>;

template <typename Number>
using Smoothers = Registry<std::function<std::unique_ptr<BasicSmoother<Number>>(const SmootherInput &)>>;

/// What can be known of a smoother before there is one.
struct SmootherKind
{
  bool solves_lines = false;
};
using SmootherKinds = Registry<SmootherKind>;

/// For a class template in both precisions. Returns true, so that a constant's initialiser can call it.
template <template <typename> class Kind>
bool register_smoother(const std::string &name)
{
  return SmootherKinds::add(name, {Kind<double>::solves_lines}) &&
         Smoothers<double>::add(name,
                                [](const SmootherInput &input) { return std::make_unique<Kind<double>>(input); }) &&
         Smoothers<float>::add(name, [](const SmootherInput &input) { return std::make_unique<Kind<float>>(input); });
}

/// False for auto.
bool solves_lines(const std::string &smoother);

template <typename Number>
std::unique_ptr<BasicSmoother<Number>> make_smoother(const SmootherInput &input)
{
  return Smoothers<Number>::find(input.parameters.smoother, "There is no smoother")(input);
}
} // namespace adafac::internal
