#pragma once

#include "adaptivity/indicators.h"
#include "parameters/plugin_registry.h"

#include <functional>
#include <string>
#include <tuple>

// The choices for `Adaptivity/Strategy`. Each registers itself in its own file.
namespace adafac::internal
{
template <int dim>
class HostSolution;

template <int dim>
struct CriterionInput
{
  const Discretization<dim> &system;

  /// Builds deal.II's view of the solution.
  std::function<const HostSolution<dim> &()> host_solution;

  /// What is below this share of the solution is to be ignored, since the iteration leaves that much.
  double noise;

  /// Leaves on this level cannot be refined.
  int last_level;
};

template <int dim>
using Criterion = std::function<Indicators(const CriterionInput<dim> &)>;

struct CriterionKind
{
  /// For one without parameters.
  static CriterionKind
  of(const std::string &description, double refine_fraction, const Criterion<2> &in_2d, const Criterion<3> &in_3d)
  {
    return {
      {description, {}},
      refine_fraction,
      {[in_2d](dealii::ParameterHandler &) { return in_2d; }, [in_3d](dealii::ParameterHandler &) { return in_3d; }}};
  }

  static constexpr double usual_fraction = 0.5;

  PluginInfo info;
  double refine_fraction;
  std::tuple<std::function<Criterion<2>(dealii::ParameterHandler &)>,
             std::function<Criterion<3>(dealii::ParameterHandler &)>>
    factories;
};

using Criteria = PluginRegistry<CriterionKind>;

inline const std::string no_such_strategy = "Adaptivity/Strategy cannot be";
} // namespace adafac::internal
