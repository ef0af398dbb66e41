#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

namespace adafac::internal
{
namespace
{
/// Below the leaves the diagonal is that of the Laplacian, so the coarse levels know eps through P alone.
class Bpx : public AdditiveCycle
{
public:
  explicit Bpx(const CycleInput &input)
    : AdditiveCycle(input)
    , factors(tree, Field::On::refined)
  {
    // Only the copy that owns a patch's interior contributes, since each copy stands for the whole patch.
    Traces traces(tree, pattern);
    for_each_node(parameters.coarsest_level, finest_level(), [&](const NodeIndex n) {
      const PatchTree::Node &node = tree.nodes[n];
      if (node.is_leaf() || !tree.owns(n, tree.n_parts / 2))
        return;
      PatchOperator(*node.layout, tree.spacing(node), uniform_cell_values(*node.layout, 1.)).write_diagonal(factors[n]);
      traces.store(n, factors[n]);
    });
    traces.sum();

    for_each_node(parameters.coarsest_level, finest_level(), [&](const NodeIndex n) {
      if (tree.nodes[n].is_leaf())
        return;
      traces.load(n, factors[n]);
      multiply(length(n), 1., hierarchy[n].inverse_diagonal->data(), factors[n]);
      invert_positive(length(n), factors[n]);
      for (int part = 0; part < tree.n_parts; ++part)
        if (const int entity = tree.entity_of(n, part); entity >= 0 && tree.entities[entity].n_leaf_copies > 0)
          for (const int slot : tree.nodes[n].layout->part_slots[part])
            factors[n][slot] = 1.;
    });
  }

private:
  void damp(const NodeIndex n, const Complete correction) const override
  {
    if (!tree.nodes[n].is_leaf() && !is_solved_exactly(n))
      multiply(length(n), 1., factors[n], correction);
  }

  /// The operator's diagonal over the Laplacian's.
  Field factors;
};

const bool bpx_registered = register_method<Bpx>("bpx");
} // namespace
} // namespace adafac::internal
