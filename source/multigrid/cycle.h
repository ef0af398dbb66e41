#pragma once

#include "multigrid/residual_norm.h"
#include "multigrid/smoother.h"
#include "multigrid/views.h"
#include "tree/field.h"

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
class Htmg;

/// What `auto` adds to a V-cycle.
struct CycleTuning
{
  /// It needs a regular mesh on a box, and a smoother that exists for floats.
  bool single_precision = false;

  /// More steps on the levels that are far below the finest, and so cost little.
  bool smooths_coarse_levels_more = false;

  /// Aggregation in place of BoxMG, which makes it a W-cycle. It needs single precision, and cells or edges.
  bool aggregates = false;

  /// Below 1, a coarse solver that is not direct iterates until it has gained this much. The cycle is then not linear.
  double coarse_reduction = 1;

  /// In the middle of the operator's range, on a scale of logarithms.
  double typical_strength = 1;
};

/// What a cycle is built from. All of it must outlive the cycle.
struct CycleInput
{
  const PatchTree &tree;
  const LeafOperators &leaf_operators;

  /// With no `auto` for the method or smoother, and the coarsest level counted as the tree does: see CycleChoice.
  const SolverParameters &parameters;

  /// Whether some cells inside the domain have no operator, which can make the coarse ones singular.
  bool has_inactive_cells = false;

  CycleTuning tuning = {};

  /// Only then are the transfers exactly the paper's: see BoxMG::temper() and adafac-jac.
  bool has_papers_smoother() const { return parameters.smoother == "jacobi"; }
};

/**
 * The fused, pipelined cell loop. One depth-first sweep carries the correction for the last residual down to the
 * leaves, lets the caller apply it and evaluate the new residual there, and restricts that on the way up. One exchange
 * then completes the sums on all levels.
 *
 * A derived class says what the correction is.
 */
class Cycle
{
public:
  Cycle(const Cycle &) = delete;
  Cycle &operator=(const Cycle &) = delete;
  virtual ~Cycle();

  /// Receives a leaf's correction. It may use the leaf's partial residual and overwrite it.
  using Consumer = std::function<void(NodeIndex node, ConstComplete correction, PartialSums residual)>;

  /// Overwrites a leaf's residual with the new partial one. Until then it holds what the consumer left.
  using Producer = std::function<void(NodeIndex node, PartialSums residual)>;

  /// Either function may be empty, which leaves out that half of the sweep. Both run on several threads.
  virtual void sweep(const Consumer &consume, const Producer &produce);

  /// The first sweep of an iteration, which has no correction to consume yet.
  virtual void start(const Producer &produce) { sweep({}, produce); }

  /// Forms coarse right-hand sides by HTMG from now on, if the method allows it. The producer must return load - A
  /// solution.
  void use_htmg(const Field &solution, const Field &load);

  /// Adds what the way down reads of a leaf, apart from its residual.
  virtual void add_descent_to(Lookahead & /*ahead*/, int /*node*/) const {}

  /// Adds what the way up reads and writes of a leaf.
  void add_ascent_to(Lookahead &ahead, int node) const;

  const ResidualNorm &norm() const { return residual_norm; }

  /// Whether some levels work on the residual of the cycle before.
  virtual bool has_late_levels() const { return false; }

  /// Vertex updates per cycle, on all levels and ranks.
  virtual std::uint64_t n_updates() const { return tree.n_free_vertices(parameters.coarsest_level); }

  virtual std::string coarse_solver_name() const = 0;

protected:
  explicit Cycle(const CycleInput &input, bool with_auxiliary_restriction = false);

  /// Runs before the way down, when the residual is complete.
  virtual void prepare_descent() = 0;

  /// Computes a patch's correction from its parent's, which is empty on the coarsest level.
  virtual void descend(NodeIndex node, ConstComplete parent_correction, Complete correction) = 0;

  /// The way up: a refined patch is cleared, absorbs each child, and every patch then publishes its boundary.
  virtual void clear(NodeIndex node);
  virtual void absorb(NodeIndex child);
  virtual void publish(NodeIndex node);
  virtual void exchange();

  /// Whether absorb() adds R r, which is what HTMG can stand in for.
  virtual bool restricts_whole_residual() const { return true; }

  void scale_complete(const int node,
                      const Smoother::Scaling &scaling,
                      const double *x,
                      const double *y,
                      const Traces &totals,
                      double *result) const
  {
    scaling.apply(length(node), node, x, y, totals, result);
  }

  /// Adds P times the parent's values.
  template <typename Number>
  void prolong_from_parent(const int child, const Number *parent_values, Number *values) const
  {
    const PatchTree::Node &node = tree.nodes[child];
    const BasicScratch<Number> block(node.layout->weight_stride);
    node.transfer->read_block<Number>(node.child_number, parent_values, block);
    node.transfer->prolong_add<Number>(*hierarchy[child].prolongation, block, values);
  }

  /// Adds R values to the parent's residual.
  void restrict_to_parent(NodeIndex child, const double *values);

  /// Calls work(node) for the patches of the levels in [first_level, last_level]. No two siblings run at once.
  void for_each_node(int first_level, int last_level, const std::function<void(NodeIndex)> &work) const;

  /// The same for work that stores `traces`, which are then summed from `first_sum` up. It takes the border first.
  void for_each_node_and_sum(
    int first_level, int last_level, Traces &traces, int first_sum, const std::function<void(NodeIndex)> &work) const;

  int length(const int node) const { return tree.nodes[node].layout->vector_length; }
  int finest_level() const { return tree.n_levels() - 1; }
  bool is_coarsest(const int node) const { return tree.nodes[node].place.level == parameters.coarsest_level; }

  const PatchTree &tree;
  const SolverParameters &parameters;
  const Hierarchy hierarchy;
  const TracePattern pattern;

  /// Partial sums, unless they are kept as floats, and their totals on the patch boundaries.
  Field residual;
  Traces residual_traces;
  ResidualNorm residual_norm;

private:
  void plan_tasks();
  void visit(NodeIndex node, ConstComplete parent_correction, const Consumer &consume, const Producer &produce);
  void finish(NodeIndex node);

  std::unique_ptr<Htmg> htmg;

  /// Threads take whole subtrees. The patches above those, parents first, keep their corrections.
  std::vector<NodeIndex> subtrees;
  std::map<NodeIndex, Array> trunk;
};
} // namespace adafac::internal
