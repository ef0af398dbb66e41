#pragma once

#include "base/stop_request.h"
#include "multigrid/hierarchy.h"
#include "tree/field.h"

#include <cstdint>

namespace adafac::internal
{
/// The norm of b - A u, found from the user's data without the solver's operators.
struct IndependentResidual
{
  double norm = 0;

  /// Relative to that of the zero guess.
  double relative = 0;

  /// False if an energy that was found in the same way is not the solver's.
  bool confirms_energy = true;
};

/// A u = b on the leaves of one mesh. It is all that a scheme gives the solver: a tree, leaf operators and a load.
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
    if (has_ties)
      condense_ties(node, result);
  }

  /// The same for the present solution.
  void leaf_residual(const int leaf, double *result) const { residual(tree.leaf_nodes[leaf], solution, result); }

  /// If `has_ties`, some vertices that are free for the cycle are interpolated from others of the same patch. These two
  /// set a correction there, and hand a residual there on to the others.
  virtual void interpolate_ties(int /*node*/, double * /*correction*/) const {}
  virtual void interpolate_ties(int /*node*/, float * /*correction*/) const {}
  virtual void condense_ties(int /*node*/, double * /*residual*/) const {}
  bool has_ties = false;

  /// The Dirichlet values, and zero at all unknowns.
  virtual Field zero_guess() const = 0;

  virtual bool is_nonlinear() const = 0;

  /// Whether more than eps depends on u.
  virtual bool has_nonlinear_data() const { return false; }

  /// Linearises at the present solution, whose residual is then that of the nonlinear problem.
  virtual void update_operators() = 0;

  /// The most by which the level of an isolated region of high eps seems to be off. All ranks call it together.
  virtual double island_error() const { return 0.; }

  /// The energy that the error of those levels has. All ranks call it together.
  virtual double island_energy() const { return 0.; }

  /// Moves the regions that only a weak term anchors to their right level. Returns whether the solution has changed.
  /// All ranks call it together.
  virtual bool level_weak_regions() { return false; }

  /// The integral of eps (grad u)^2 over a leaf.
  virtual double energy(int leaf) const = 0;

  const PatchTree &tree;
  LeafOperators operators;

  /// Partial sums; empty for zero, on all leaves or on some.
  Field load;

  /// Continuous, with the Dirichlet values in place.
  Field solution;

  /// What an iteration on this system listens to, if anything.
  const StopRequest *stop = nullptr;

  /// The solution's energy is known to be zero or above this.
  double least_nonzero_energy = 0;

  /// Whether the solution is still zero_guess().
  bool at_zero_guess = false;

  /// Whether constants on some region solve the homogeneous problem.
  bool singular = false;

  /// The rest is over all ranks. Unknowns are the free vertices of active cells.
  std::uint64_t n_unknowns = 0;
  bool has_inactive_cells = false;

  /// The largest eps over the smallest, on the active cells.
  double contrast = 1;

  /// What is out of the problem: the cells with eps = 0, and the regions that nothing reaches, with their cells.
  struct
  {
    std::uint64_t inactive_cells = 0;
    std::uint64_t regions = 0;
    std::uint64_t cells_of_regions = 0;
  } left_out;
};
} // namespace adafac::internal
