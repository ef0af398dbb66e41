#include "adaptivity/adaptivity_parameters.h"

#include "adaptivity/criteria.h"

#include <algorithm>
#include <vector>

namespace adafac::internal
{
namespace
{
/// The names that AdaptivityParameters::Strategy stands for.
const std::vector<std::string> enumerated_strategies{"none", "curvature", "residual"};

Binding bind_strategy(AdaptivityParameters &adaptivity)
{
  std::vector<std::string> names = Criteria::names();
  names.insert(names.begin(), enumerated_strategies[0]);
  return bind::choice(names, strategy_name(adaptivity), [&adaptivity, names](const std::size_t chosen) {
    const auto known = std::find(enumerated_strategies.begin(), enumerated_strategies.end(), names[chosen]);
    const bool is_enumerated = known != enumerated_strategies.end();
    adaptivity.strategy =
      static_cast<AdaptivityParameters::Strategy>(is_enumerated ? known - enumerated_strategies.begin() : 0);
    adaptivity.criterion = is_enumerated ? "" : names[chosen];
  });
}
} // namespace

void add_section(dealii::ParameterHandler &handler, AdaptivityParameters &adaptivity)
{
  ParameterSection section(handler, "Adaptivity");
  section.add("Strategy", bind_strategy(adaptivity), "Where to refine." + describe_plugins(Criteria::infos()));
  section.add("Cycles between steps", bind::integer(adaptivity.cycles_between_steps, 0, 1000000),
              "The mesh changes while the solve goes on. 0 solves each mesh before the next step.");
  section.add("Intermediate reduction", bind::fraction(adaptivity.intermediate_reduction),
              "A mesh that will be replaced is solved until the residual that it started with has fallen by this "
              "factor. 0 solves it to the tolerance, like the first and the last mesh.");
  section.add("Refine fraction", bind::fraction_or_auto(adaptivity.refine_fraction),
              "The patches with the largest indicators are refined, until they hold this share of what the strategy "
              "measures. auto is 0.5 unless the strategy says otherwise.");
  section.add("Coarsen fraction", bind::fraction(adaptivity.coarsen_fraction),
              "The counterpart of Refine fraction: the patches with the smallest indicators, up to this share, are "
              "marked for coarsening. If all children of a patch are marked, it takes their place. A step coarsens "
              "only if its mesh is the largest so far, which rules out an endless back and forth.");
  section.add("Maximum unknowns", bind::count(adaptivity.maximum_unknowns), "A strategy never makes a larger mesh.");
  section.add("Maximum steps", bind::integer_or_auto(adaptivity.maximum_steps, 1, 1000000),
              "How often a strategy may change the mesh. auto is no limit.");
  section.add_plugins(Criteria::infos(), adaptivity.plugins);
}

void check_adaptivity(const AdaptivityParameters &adaptivity)
{
  require(!is_adaptive(adaptivity) || refine_fraction(adaptivity) + adaptivity.coarsen_fraction <= 1.,
          "Adaptivity/Refine fraction and Adaptivity/Coarsen fraction add up to more than 1.");
}

std::string strategy_name(const AdaptivityParameters &adaptivity)
{
  return adaptivity.criterion.empty() ? enumerated_strategies.at(static_cast<std::size_t>(adaptivity.strategy))
                                      : adaptivity.criterion;
}

double refine_fraction(const AdaptivityParameters &adaptivity)
{
  return adaptivity.refine_fraction.value_or(
    Criteria::find(strategy_name(adaptivity), no_such_strategy).refine_fraction);
}
} // namespace adafac::internal
