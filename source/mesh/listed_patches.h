#pragma once

#include "mesh/patch_store.h"

#include <vector>

namespace adafac::internal
{
/**
 * The patches that p4est cannot hold: those for k = 3, and those of very many roots. Each rank has an equal stretch of
 * their depth-first order.
 *
 * It would not do to distribute whole trees: a few of the initial patches may come to hold nearly all leaves.
 */
class ListedPatches : public PatchStore
{
public:
  /// All patches of a level of the tree.
  ListedPatches(MPI_Comm communicator, const CoarseTopology &topology, const PatchLayout &layout, int level);

  void adapt(const std::vector<Flag> &flags,
             const std::vector<unsigned int> &weights,
             int n_fields,
             Values &values) override;

private:
  const MPI_Comm communicator;
};
} // namespace adafac::internal
