#include "multigrid/schemes/adafac_jac.h"

#include "multigrid/methods.h"

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
AdafacJac::AdafacJac(const CycleInput &input, const bool truncated)
  : AdditiveCycle(input, truncated)
  , auxiliary(tree, Field::On::refined)
  , auxiliary_traces(tree, pattern, parameters.coarsest_level, finest_level(), [](const PatchTree::Entity &entity) {
    return entity.touches_refined;
  })
{
  if (const int last = parameters.asynchronous ? LateLevels::last_of(tree, parameters.coarsest_level) : -1;
      last >= parameters.coarsest_level)
    late.emplace(tree, pattern, parameters.coarsest_level, last);
}

void AdafacJac::prepare_descent()
{
  if (late)
    late->turn([&](const NodeIndex n, const PartialSums sums) {
      scale_difference<double>(length(n), 1., nullptr, residual[n], auxiliary[n], sums.data());
    });
  AdditiveCycle::prepare_descent();
}

void AdafacJac::publish(const NodeIndex n)
{
  AdditiveCycle::publish(n);

  // Other threads may not call MPI.
  if (late && n_threads() == 1)
    late->advance();
}

void AdafacJac::clear_auxiliary(const NodeIndex n)
{
  std::fill_n(auxiliary[n], length(n), 0.);
}

void AdafacJac::publish_auxiliary(const NodeIndex n)
{
  if (tree.nodes[n].is_leaf())
    auxiliary_traces.clear(n);
  else
    auxiliary_traces.store(n, auxiliary[n]);
}

void AdafacJac::scale_right_hand_side(const NodeIndex n, const Smoother::Scaling &scaling, const Complete result) const
{
  if (tree.nodes[n].place.level < first_prompt_level())
  {
    late->scale_right_hand_side(n, scaling, result);
    return;
  }
  scale_complete(n, scaling, residual[n], tree.nodes[n].is_leaf() ? nullptr : auxiliary[n], residual_traces, result);
  scaling.add_totals(n, -1., auxiliary_traces, result);
}

void ExactAdafacJac::start(const Producer &produce)
{
  // The last sweep may have left sums on their way, which must not land among the new ones.
  late_residual.reset();
  AdafacJac::start(produce);
}

void ExactAdafacJac::exchange()
{
  if (late)
    late_residual.emplace(std::vector{&residual_traces}, late->first_level, late->last_level);
  Traces::Transit({&residual_traces}, first_prompt_level(), finest_level()).finish();
}

void ExactAdafacJac::damp_right_hand_side()
{
  const auto scale_residual = [&](const int n, double *values) {
    scale_complete(n, smoother->scaling(n), residual[n], nullptr, residual_traces, values);
  };
  smoother->prepare(0, parameters.coarsest_level + 1, finest_level(), scale_residual);

  ++tree.counters.sweeps;
  const auto restrict_steps = [&](const NodeIndex n) {
    if (!tree.nodes[n].is_leaf())
      clear_auxiliary(n);
    for (const NodeIndex child : tree.nodes[n].children)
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
  };
  for_each_node_and_sum(late ? late->last_level : parameters.coarsest_level, finest_level(), auxiliary_traces,
                        first_prompt_level(), restrict_steps);
  if (!late_residual)
    return;
  late_residual->finish();
  late_residual.reset();
  for_each_node(late->first_level, late->last_level - 1, restrict_steps);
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
  void clear(const NodeIndex n) override
  {
    AdafacJac::clear(n);
    clear_auxiliary(n);
  }

  void absorb(const NodeIndex child) override
  {
    AdafacJac::absorb(child);
    const PatchTree::Node &node = tree.nodes[child];
    node.transfer->restrict_add(*hierarchy[child].auxiliary_restriction, node.child_number, parameters.damping,
                                residual[child], auxiliary[node.parent]);
  }

  void publish(const NodeIndex n) override
  {
    AdafacJac::publish(n);
    publish_auxiliary(n);
  }

  void exchange() override
  {
    Traces::Transit({&residual_traces, &auxiliary_traces}, first_prompt_level(), finest_level()).finish();
  }
};

std::unique_ptr<Cycle> make_adafac_jac(const CycleInput &input)
{
  // The truncated weights are those of Jacobi's step.
  if (input.parameters.auxiliary_restriction == SolverParameters::AuxiliaryRestriction::exact ||
      !input.has_papers_smoother())
    return std::make_unique<ExactAdafacJac>(input);
  return std::make_unique<Truncated>(input);
}

std::string suggest_exact_restriction(const SolverParameters &solver)
{
  return solver.krylov == SolverParameters::Krylov::none &&
             solver.auxiliary_restriction == SolverParameters::AuxiliaryRestriction::truncated
           ? "Solver/Auxiliary restriction = exact"
           : "";
}

const bool adafac_jac_registered =
  Methods::add("adafac-jac", {make_adafac_jac, Symmetry::not_promised, {}, {}, suggest_exact_restriction});
} // namespace
} // namespace adafac::internal
