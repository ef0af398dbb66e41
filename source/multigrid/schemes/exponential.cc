#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

namespace adafac::internal
{
namespace
{
/// A vertex's correction is scaled by w to the number of finer levels on which that vertex is free.
class Exponential : public AdditiveCycle
{
public:
  explicit Exponential(const CycleInput &input)
    : AdditiveCycle(input)
    , factors(tree, Field::On::refined)
  {
    // A rank knows the factor under its own children only, so take the mean over the copies that know it.
    Field known(tree, Field::On::refined);
    Traces factor_traces(tree, pattern);
    Traces known_traces(tree, pattern);
    for (int level = finest_level() - 1; level >= parameters.coarsest_level; --level)
    {
      for_each_node(level, level, [&](const NodeIndex n) {
        for (const NodeIndex child : tree.nodes[n].children)
          inject(child, known[n]);
        if (!tree.nodes[n].is_leaf())
        {
          factor_traces.store(n, factors[n]);
          known_traces.store(n, known[n]);
        }
      });
      factor_traces.sum(level);
      known_traces.sum(level);
      for_each_node(level, level, [&](const NodeIndex n) {
        if (tree.nodes[n].is_leaf())
          return;
        factor_traces.load(n, factors[n]);
        known_traces.load(n, known[n]);
        invert_positive(length(n), known[n]);
        multiply(length(n), 1., known[n], factors[n]);
      });
    }
  }

private:
  void inject(const NodeIndex child, double *known)
  {
    const PatchTree::Node &node = tree.nodes[child];
    const int block_length = node.layout->block_length;
    const CompactArray &inverse_diagonal = *hierarchy[child].inverse_diagonal;
    const Scratch block(block_length, 1.);
    node.transfer->write_block(node.child_number, block, known);
    for (int i = 0; i < block_length; ++i)
      if (inverse_diagonal[i] > 0.)
        block[i] = parameters.damping * (node.is_leaf() ? 1. : factors[child][i]);
    node.transfer->write_block(node.child_number, block, factors[node.parent]);
  }

  void damp(const NodeIndex n, const Complete correction) const override
  {
    if (!tree.nodes[n].is_leaf())
      multiply(length(n), 1., factors[n], correction);
  }

  Field factors;
};

const bool exponential_registered = register_method<Exponential>("exponential");
} // namespace
} // namespace adafac::internal
