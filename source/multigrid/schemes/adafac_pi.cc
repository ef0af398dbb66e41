#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

namespace adafac::internal
{
namespace
{
/// e_{l-1} -= I c_l: the coarser level takes back what the finer one has already corrected at the same vertex.
class AdafacPi : public AdditiveCycle
{
public:
  using AdditiveCycle::AdditiveCycle;

private:
  void damp_parent(const int node, const double *correction, double *parent_block) const override
  {
    // The first colour of a patch is its injection.
    add_scaled(tree.nodes[node].layout->block_length, -1., correction, parent_block);
  }
};

const bool adafac_pi_registered = register_method<AdafacPi>("adafac-pi");
} // namespace
} // namespace adafac::internal
