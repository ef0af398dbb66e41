#pragma once

#include <adafac/plugin.h>
#include <adafac/solution.h>

#include <map>
#include <string>

namespace adafac
{
/// Computes results of your own from the solution. `Output/Postprocessors` lists those that run.
template <int dim>
class Postprocessor : public Plugin
{
public:
  virtual ~Postprocessor() = default;

  /// All ranks call it for each Summary, and must return the same. The values go to the log and to summary.json.
  virtual std::map<std::string, double> execute(const Solution<dim> &solution) = 0;
};

namespace internal
{
bool add_postprocessor(const std::string &name,
                       const PluginInfo &info,
                       const PluginFactory<Postprocessor<2>> &in_2d,
                       const PluginFactory<Postprocessor<3>> &in_3d);
}

/// Makes `name` a choice for `Output/Postprocessors`. Returns whether it was new.
template <template <int> class Derived>
bool register_postprocessor(const std::string &name, const std::string &description)
{
  return internal::add_postprocessor(name, {description, Derived<2>::declare_parameters},
                                     internal::make_plugin<Derived<2>>, internal::make_plugin<Derived<3>>);
}
} // namespace adafac
