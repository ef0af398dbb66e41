#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

#include <algorithm>

namespace adafac::internal
{
namespace
{
/// The residual is zeroed at coarse points before it is restricted.
class Afacc : public AdditiveCycle
{
public:
  using AdditiveCycle::AdditiveCycle;

private:
  void absorb(const NodeIndex child) override
  {
    const PatchTree::Node &node = tree.nodes[child];
    const Scratch masked(length(child));
    std::copy_n(residual[child], length(child), masked.data());
    std::fill_n(masked.data(), node.layout->block_length, 0.);

    // A hanging coarse point is an unknown of the coarser level. Without its residual the fixed point would be wrong.
    for (int part = 0; part < tree.n_parts; ++part)
      if (node.is_hanging(part))
        for (const int slot : node.layout->part_slots[part])
          masked[slot] = residual[child][slot];
    for (const int slot : *node.hanging_inside)
      masked[slot] = residual[child][slot];
    restrict_to_parent(child, masked);
  }

  bool restricts_whole_residual() const override { return false; }
};

const bool afacc_registered = register_method<Afacc>("afacc");
} // namespace
} // namespace adafac::internal
