#pragma once

#include "tree/balance.h"

#include <functional>
#include <vector>

namespace adafac::internal
{
/// The leaf patches of a mesh, distributed over the ranks. It knows where they lie, and nothing of their neighbours.
class PatchStore
{
public:
  /// For each place, a patch vector of each of `n_fields` fields, one after the other.
  using Values = std::vector<std::vector<double>>;

  PatchStore(const CoarseTopology &topology, const PatchLayout &layout)
    : topology(topology)
    , layout(layout)
  {}
  PatchStore(const PatchStore &) = delete;
  PatchStore &operator=(const PatchStore &) = delete;
  virtual ~PatchStore() = default;

  /// Carries out balanced flags, and distributes the patches by their weights, which children inherit. The values are
  /// interpolated or injected.
  virtual void
  adapt(const std::vector<Flag> &flags, const std::vector<unsigned int> &weights, int n_fields, Values &values) = 0;

  /// This rank's, depth first. None lies wholly in the padding.
  std::vector<Place> places;

protected:
  /// The values on one child of a patch.
  std::vector<double> interpolate(const std::vector<double> &parent, int child) const;

  /// Writes the values of a child to those vertices of its parent that it has.
  void inject(const std::vector<double> &values, int child, std::vector<double> &parent) const;

  const CoarseTopology &topology;
  const PatchLayout &layout;
};

/// Calls action(number, place) for the children of a patch that do not lie wholly in the padding.
void for_each_child(const CoarseTopology &topology,
                    const PatchLayout &layout,
                    const Place &place,
                    const std::function<void(int, const Place &)> &action);

/// Calls action(place) for all such patches of a level, depth first, which is the order of the sweep.
void for_each_place(const CoarseTopology &topology,
                    const PatchLayout &layout,
                    int level,
                    const std::function<void(const Place &)> &action);
} // namespace adafac::internal
