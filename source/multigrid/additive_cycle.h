#pragma once

#include "multigrid/coarse_solver.h"
#include "multigrid/cycle.h"

#include <memory>
#include <string>

namespace adafac::internal
{
/// Plain additive multigrid: t_l = c_l + P t_{l-1} with c_l = S r_l. A damping scheme overrides one of the hooks.
class AdditiveCycle : public Cycle
{
public:
  explicit AdditiveCycle(const CycleInput &input, bool with_auxiliary_restriction = false);

  std::string coarse_solver_name() const override { return coarse_solver ? coarse_solver->name() : "Jacobi"; }

protected:
  /// Scales what the smoother acts on. By default that is the complete residual.
  virtual void
  scale_right_hand_side(const NodeIndex node, const Smoother::Scaling &scaling, const Complete result) const
  {
    scale_complete(node, scaling, residual[node], nullptr, residual_traces, result);
  }

  /// Changes a patch's own correction c_l.
  virtual void damp(NodeIndex /*node*/, Complete /*correction*/) const {}

  /// Changes the block of the parent's correction under a patch before it is prolonged, given the patch's c_l.
  virtual void damp_parent(NodeIndex /*node*/, ConstComplete /*correction*/, CoarseBlock /*parent_block*/) const {}

  /// Computes c_l. On the coarsest level a coarse solver replaces S.
  void smooth(NodeIndex node, Complete correction) const;

  bool is_solved_exactly(const NodeIndex node) const { return coarse_solver && is_coarsest(node); }

  /// Lets the smoother see the present right-hand side on the levels up to this one.
  void prepare_smoother(int last_level);
  void solve_coarsest_level();

  void prepare_descent() override;
  void descend(NodeIndex node, ConstComplete parent_correction, Complete correction) final;

  const std::unique_ptr<Smoother> smoother;

private:
  std::unique_ptr<CoarseSolver> coarse_solver;
  Field coarse_correction;
};
} // namespace adafac::internal
