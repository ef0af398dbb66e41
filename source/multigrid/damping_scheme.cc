#include "multigrid/additive_cycle.h"
#include "multigrid/methods.h"

#include <adafac/damping_scheme.h>

#include <memory>
#include <string>
#include <utility>

namespace adafac::internal
{
namespace
{
/// Hands the hooks of the additive cycle to a public DampingScheme. The first colour of a patch is its coarse points.
class DampedCycle : public AdditiveCycle
{
public:
  DampedCycle(const CycleInput &input, std::shared_ptr<const DampingScheme> scheme)
    : AdditiveCycle(input)
    , scheme(std::move(scheme))
  {}

private:
  DampingScheme::Level level_of(const NodeIndex node) const
  {
    const int level = tree.nodes[node].place.level;
    return {level - parameters.coarsest_level, finest_level() - level};
  }

  void damp(const NodeIndex node, const Complete correction) const override
  {
    const PatchLayout &layout = *tree.nodes[node].layout;
    const std::size_t n_coarse = layout.n_coarse_slots();
    scheme->damp(level_of(node), {correction.data(), n_coarse},
                 {correction.data() + n_coarse, correction.size() - n_coarse});
    for (const int slot : layout.padding_slots)
      correction[slot] = 0.;
  }

  void damp_parent(const NodeIndex node, const ConstComplete correction, const CoarseBlock parent) const override
  {
    const std::size_t n_coarse = parent.size();
    scheme->damp_coarser(level_of(node), {correction.data(), n_coarse}, {parent.data(), n_coarse});
  }

  const std::shared_ptr<const DampingScheme> scheme;
};
} // namespace

bool add_damping_scheme(const std::string &name, const PluginInfo &info, const PluginFactory<DampingScheme> &factory)
{
  const auto make = [name, info, factory](const CycleInput &input) {
    std::shared_ptr<const DampingScheme> scheme;
    collectively(input.tree.communicator, [&] {
      with_plugin_parameters(name, info, input.parameters.plugins,
                             [&](dealii::ParameterHandler &handler) { scheme = factory(handler); });
    });
    return std::make_unique<DampedCycle>(input, scheme);
  };
  return Methods::add(name, {make, Symmetry::not_promised, info});
}
} // namespace adafac::internal
