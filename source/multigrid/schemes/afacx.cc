#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

namespace adafac::internal
{
namespace
{
/// e_l -= w D^-1 A P c_{l-1}: each level smooths what the next coarser one leaves. It takes a second sweep and
/// exchange.
class Afacx : public AdditiveCycle
{
public:
  explicit Afacx(const CycleInput &input)
    : AdditiveCycle(input)
    , removed(tree, Field::On::all)
    , removed_traces(tree, pattern, parameters.coarsest_level, finest_level())
  {}

private:
  void prepare_descent() override
  {
    AdditiveCycle::prepare_descent();
    ++tree.counters.sweeps;
    for_each_node(parameters.coarsest_level, finest_level() - 1, [&](const int n) {
      const Scratch coarse_step(length(n));
      smooth(n, coarse_step);
      for (const int child : tree.nodes[n].children)
      {
        const PatchTree::Node &node = tree.nodes[child];
        const Scratch block(node.layout->weight_stride);
        const Scratch prolonged(length(child), 0.);
        node.transfer->read_block(node.child_number, coarse_step, block);
        node.transfer->prolong_add(*hierarchy[child].prolongation, block, prolonged);
        hierarchy[child].matrix->apply(prolonged, removed[child]);
        removed_traces.store(child, removed[child]);
      }
    });
    removed_traces.sum();
  }

  void damp(const int n, double *correction) const override
  {
    const Scratch step(length(n));
    jacobi_step(n, removed[n], removed_traces, step);
    add_scaled(length(n), -1., step, correction);
  }

  /// A P c_{l-1} as partial sums; zero on the coarsest level.
  Field removed;
  Traces removed_traces;
};

const bool afacx_registered = register_method<Afacx>("afacx");
} // namespace
} // namespace adafac::internal
