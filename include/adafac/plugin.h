#pragma once

#include <adafac/parameters.h>

#include <functional>
#include <memory>
#include <string>

namespace adafac
{
/**
 * The base of all plugins. One with parameters hides both functions with its own. Its entries then form a subsection
 * with the plugin's name, beside the parameter that chooses it.
 */
class Plugin
{
public:
  static void declare_parameters(dealii::ParameterHandler & /*handler*/) {}

  /// Runs once after the constructor, on every rank. It reports bad input by throwing.
  void parse_parameters(dealii::ParameterHandler & /*handler*/) {}
};

namespace internal
{
/// What the parameter file needs to know of a plugin.
struct PluginInfo
{
  std::string description;
  std::function<void(dealii::ParameterHandler &)> declare_parameters;
};

template <typename Base, typename... Input>
using PluginFactory = std::function<std::shared_ptr<Base>(dealii::ParameterHandler &, const Input &...)>;

template <typename Derived, typename... Input>
std::shared_ptr<Derived> make_plugin(dealii::ParameterHandler &handler, const Input &...input)
{
  auto plugin = std::make_shared<Derived>(input...);
  plugin->parse_parameters(handler);
  return plugin;
}
} // namespace internal
} // namespace adafac
