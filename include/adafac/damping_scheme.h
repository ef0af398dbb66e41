#pragma once

#include <adafac/plugin.h>

#include <deal.II/base/array_view.h>

#include <string>

namespace adafac
{
/**
 * A variant of additive multigrid. Each level l computes its own correction c_l by a smoothing step, the scheme changes
 * it, and the sum t_l = c_l + P t_{l-1} goes up to the finest level.
 *
 * The functions see one patch at a time, on several threads. Neighbouring patches hold copies of the vertices between
 * them, which must stay equal. So treat all entries of a view alike, each by the entries at its own position.
 */
class DampingScheme : public Plugin
{
public:
  struct Level
  {
    /// Zero on the level where the cycle ends.
    int above_coarsest;
    int below_finest;
  };

  virtual ~DampingScheme() = default;

  /// Changes c_l, at the vertices that the next coarser level has too and at the others.
  virtual void damp(const Level & /*level*/,
                    const dealii::ArrayView<double> & /*at_coarse_points*/,
                    const dealii::ArrayView<double> & /*at_other_points*/) const
  {}

  /// Changes t_{l-1} before it is prolonged, given the damped c_l at the same points.
  virtual void damp_coarser(const Level & /*level*/,
                            const dealii::ArrayView<const double> & /*at_coarse_points*/,
                            const dealii::ArrayView<double> & /*coarser*/) const
  {}
};

namespace internal
{
bool add_damping_scheme(const std::string &name, const PluginInfo &info, const PluginFactory<DampingScheme> &factory);
}

/// Makes `name` a choice for `Solver/Method`, in a Simulation and in the Preconditioner. Returns whether it was new.
template <typename Derived>
bool register_damping_scheme(const std::string &name, const std::string &description)
{
  return internal::add_damping_scheme(name, {description, Derived::declare_parameters}, internal::make_plugin<Derived>);
}
} // namespace adafac
