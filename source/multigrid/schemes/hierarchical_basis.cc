#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/// Each vertex is corrected on the coarsest level that has it, and on no other.
class HierarchicalBasis : public AdditiveCycle
{
public:
  using AdditiveCycle::AdditiveCycle;

private:
  void damp(const int node, double *correction) const override
  {
    if (!is_coarsest(node))
      std::fill_n(correction, tree.nodes[node].layout->block_length, 0.);
  }
};

const bool hierarchical_basis_registered = register_method<HierarchicalBasis>("hierarchical-basis");
} // namespace
} // namespace adafac::internal
