#pragma once

#include "multigrid/hierarchy.h"
#include "tree/field.h"

namespace adafac::internal
{
/// A u = b on the leaves of one mesh, as the iterations see it.
class DiscreteSystem
{
public:
  explicit DiscreteSystem(const PatchTree &tree)
    : tree(tree)
  {}
  DiscreteSystem(const DiscreteSystem &) = delete;
  DiscreteSystem &operator=(const DiscreteSystem &) = delete;
  virtual ~DiscreteSystem() = default;

  /// b - A u on a leaf, as partial sums.
  void residual(const int node, const Field &u, double *result, const Lookahead &ahead = {}) const
  {
    operators[tree.nodes[node].leaf]->residual(load.or_null(node), u[node], result, ahead);
  }

  /// The Dirichlet values, and zero at all unknowns.
  virtual Field zero_guess() const = 0;

  virtual bool is_nonlinear() const = 0;

  /// Samples the coefficient with the present solution.
  virtual void update_operators() = 0;

  const PatchTree &tree;
  LeafOperators operators;

  /// Partial sums; empty for zero.
  Field load;

  /// Continuous, with the Dirichlet values in place.
  Field solution;

  /// Whether the solution is still zero_guess().
  bool at_zero_guess = false;

  /// Whether constants solve the homogeneous problem.
  bool singular = false;

  /// Over all ranks: the largest eps over the smallest, and the worst anisotropy of a cell.
  double contrast = 1;
  double anisotropy = 1;
};
} // namespace adafac::internal
