#include "multigrid/schemes/adafac_jac.h"

#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
AdafacJac::AdafacJac(const CycleInput &input, const bool truncated)
  : AdditiveCycle(input, truncated)
  , auxiliary(tree, Field::On::refined)
  , auxiliary_traces(tree, pattern, parameters.coarsest_level, finest_level(), [](const PatchTree::Entity &entity) {
    return entity.touches_refined;
  })
{}

void AdafacJac::clear_auxiliary(const int n)
{
  std::fill_n(auxiliary[n], length(n), 0.);
}

void AdafacJac::publish_auxiliary(const int n)
{
  if (tree.nodes[n].is_leaf())
    auxiliary_traces.clear(n);
  else
    auxiliary_traces.store(n, auxiliary[n]);
}

void AdafacJac::scale_right_hand_side(const int n, const Smoother::Scaling &scaling, double *result) const
{
  scale_complete(n, scaling, residual[n], tree.nodes[n].is_leaf() ? nullptr : auxiliary[n], residual_traces, result);
  scaling.add_totals(n, -1., auxiliary_traces, result);
}

void ExactAdafacJac::damp_right_hand_side()
{
  const auto scale_residual = [&](const int n, double *values) {
    scale_complete(n, smoother->scaling(n), residual[n], nullptr, residual_traces, values);
  };
  smoother->prepare(0, parameters.coarsest_level + 1, finest_level(), scale_residual);

  ++tree.counters.sweeps;
  for_each_node(parameters.coarsest_level, finest_level(), [&](const int n) {
    if (!tree.nodes[n].is_leaf())
      clear_auxiliary(n);
    for (const int child : tree.nodes[n].children)
    {
      const Scratch step(length(child));
      const Scratch removed(length(child));
      scale_residual(child, step);
      smoother->solve(0, child, step, nullptr);
      hierarchy[child].matrix->apply(step, removed);
      tree.nodes[child].transfer->restrict_add(*hierarchy[child].prolongation, tree.nodes[child].child_number, 1.,
                                               removed, auxiliary[n]);
    }
    publish_auxiliary(n);
  });
  auxiliary_traces.sum();
}

void ExactAdafacJac::prepare_descent()
{
  damp_right_hand_side();
  AdafacJac::prepare_descent();
}

namespace
{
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

const bool adafac_jac_registered = register_method("adafac-jac", [](const CycleInput &input) -> std::unique_ptr<Cycle> {
  // The truncated weights are those of Jacobi's step.
  if (input.parameters.auxiliary_restriction == SolverParameters::AuxiliaryRestriction::exact ||
      !input.has_papers_smoother())
    return std::make_unique<ExactAdafacJac>(input);
  return std::make_unique<Truncated>(input);
});
} // namespace
} // namespace adafac::internal
