#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/// e_{l-1} = w D^-1 (r_{l-1} - Rs r_l), where Rs = w R A D^-1 restricts what the finer level's step removes.
class AdafacJac : public AdditiveCycle
{
protected:
  AdafacJac(const CycleInput &input, const bool truncated)
    : AdditiveCycle(input, truncated)
    , auxiliary(tree, Field::On::refined)
    , auxiliary_traces(tree, pattern, parameters.coarsest_level, finest_level(), [](const PatchTree::Entity &entity) {
      return entity.touches_refined;
    })
  {}

  void clear_auxiliary(const int n) { std::fill_n(auxiliary[n], length(n), 0.); }

  void publish_auxiliary(const int n)
  {
    if (tree.nodes[n].is_leaf())
      auxiliary_traces.clear(n);
    else
      auxiliary_traces.store(n, auxiliary[n]);
  }

  void scale_right_hand_side(const int n, const double factor, const double *weights, double *result) const override
  {
    scale_complete(n, factor, weights, residual[n], tree.nodes[n].is_leaf() ? nullptr : auxiliary[n], residual_traces,
                   result);
    auxiliary_traces.for_each(
      n, [=](const int slot, const double total) { result[slot] -= factor * weights[slot] * total; });
  }

  /// Rs r_l as partial sums on the refined patches.
  Field auxiliary;
  Traces auxiliary_traces;
};

/// The truncated Rs is as local as R, so it acts on partial residuals and travels with them.
class Truncated : public AdafacJac
{
public:
  explicit Truncated(const CycleInput &input)
    : AdafacJac(input, true)
  {}

private:
  void clear(const int n) override
  {
    AdafacJac::clear(n);
    clear_auxiliary(n);
  }

  void absorb(const int child) override
  {
    AdafacJac::absorb(child);
    const PatchTree::Node &node = tree.nodes[child];
    node.transfer->restrict_add(*hierarchy[child].auxiliary_restriction, node.child_number, parameters.damping,
                                residual[child], auxiliary[node.parent]);
  }

  void publish(const int n) override
  {
    AdafacJac::publish(n);
    publish_auxiliary(n);
  }

  void exchange() override { residual_traces.sum_with(auxiliary_traces); }
};

/// The exact Rs needs the complete residual, hence a second sweep and exchange.
class Exact : public AdafacJac
{
public:
  explicit Exact(const CycleInput &input)
    : AdafacJac(input, false)
  {}

private:
  void prepare_descent() override
  {
    ++tree.counters.sweeps;
    for_each_node(parameters.coarsest_level, finest_level(), [&](const int n) {
      if (!tree.nodes[n].is_leaf())
        clear_auxiliary(n);
      for (const int child : tree.nodes[n].children)
      {
        const Scratch step(length(child));
        const Scratch removed(length(child));
        jacobi_step(child, residual[child], residual_traces, step);
        hierarchy[child].matrix->apply(step, removed);
        tree.nodes[child].transfer->restrict_add(*hierarchy[child].prolongation, tree.nodes[child].child_number, 1.,
                                                 removed, auxiliary[n]);
      }
      publish_auxiliary(n);
    });
    auxiliary_traces.sum();
    AdafacJac::prepare_descent();
  }
};

const bool adafac_jac_registered = register_method("adafac-jac", [](const CycleInput &input) -> std::unique_ptr<Cycle> {
  if (input.parameters.auxiliary_restriction == SolverParameters::AuxiliaryRestriction::exact)
    return std::make_unique<Exact>(input);
  return std::make_unique<Truncated>(input);
});
} // namespace
} // namespace adafac::internal
