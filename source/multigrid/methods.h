#pragma once

#include "multigrid/cycle.h"
#include "parameters/plugin_registry.h"

#include <functional>
#include <memory>
#include <string>

// The multigrid methods by the name that `Solver/Method` gives them. Each registers itself in its own file.
namespace adafac::internal
{
using CycleFactory = std::function<std::unique_ptr<Cycle>(const CycleInput &)>;

enum class Symmetry
{
  not_promised,
  with_any_smoother
};

struct Method
{
  CycleFactory make;
  Symmetry symmetry = Symmetry::not_promised;
  PluginInfo info = {};

  /// Throws an Error if the parameters do not suit the method.
  std::function<void(const SolverParameters &)> check = {};

  /// A setting that may help if the method does not converge, or nothing.
  std::function<std::string(const SolverParameters &)> remedy = {};

  bool smooths = true;
};

using Methods = PluginRegistry<Method>;

/// Returns whether the name was new, so that a constant's initialiser can call it.
template <typename Derived>
bool register_method(const std::string &name, const Symmetry symmetry = Symmetry::not_promised)
{
  return Methods::add(name, {[](const CycleInput &input) { return std::make_unique<Derived>(input); }, symmetry});
}

inline const Method &method_named(const std::string &name)
{
  return Methods::find(name, "There is no multigrid method");
}

inline bool is_symmetric(const std::string &method)
{
  return method_named(method).symmetry == Symmetry::with_any_smoother;
}

inline std::unique_ptr<Cycle> make_cycle(const CycleInput &input)
{
  return method_named(input.parameters.method).make(input);
}
} // namespace adafac::internal
