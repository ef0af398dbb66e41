#pragma once

#include <adafac/plugin.h>
#include <adafac/solution.h>

#include <deal.II/lac/vector.h>

#include <string>

namespace adafac
{
/// Says where the mesh needs refining. `Adaptivity/Refine fraction` refers to the sum of the squared indicators.
template <int dim>
class RefinementCriterion : public Plugin
{
public:
  virtual ~RefinementCriterion() = default;

  /// Fills in the locally owned cells by their active_cell_index(), as KellyErrorEstimator does. All ranks call it.
  virtual void execute(const Solution<dim> &solution, dealii::Vector<float> &indicators) = 0;
};

namespace internal
{
bool add_refinement_criterion(const std::string &name,
                              const PluginInfo &info,
                              const PluginFactory<RefinementCriterion<2>> &in_2d,
                              const PluginFactory<RefinementCriterion<3>> &in_3d);
}

/// Makes `name` a choice for `Adaptivity/Strategy`. Returns whether it was new.
template <template <int> class Derived>
bool register_refinement_criterion(const std::string &name, const std::string &description)
{
  return internal::add_refinement_criterion(name, {description, Derived<2>::declare_parameters},
                                            internal::make_plugin<Derived<2>>, internal::make_plugin<Derived<3>>);
}
} // namespace adafac
