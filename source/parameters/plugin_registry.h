#pragma once

#include "base/registry.h"
#include "parameters/parameter_section.h"

#include <string>
#include <type_traits>
#include <vector>

namespace adafac::internal
{
/// A Registry of entries with a PluginInfo, which is their member `info`.
template <typename Entry>
struct PluginRegistry : Registry<Entry>
{
  static PluginInfos infos()
  {
    PluginInfos all;
    for (const std::string &name : Registry<Entry>::names())
      all[name] = Registry<Entry>::find(name, "").info;
    return all;
  }

  /// Returns make(entry, handler), where the handler holds the plugin's parameters. `context` starts the message if
  /// there is no such plugin.
  template <typename Make>
  static auto create(const std::string &name, const PluginParameters &values, const std::string &context, Make make)
  {
    const std::vector<std::string> known = Registry<Entry>::names();
    const std::string &registered = known[choose(name, known, context)];
    const Entry &entry = Registry<Entry>::find(registered, context);
    std::invoke_result_t<Make, const Entry &, dealii::ParameterHandler &> plugin;
    with_plugin_parameters(registered, entry.info, values,
                           [&](dealii::ParameterHandler &handler) { plugin = make(entry, handler); });
    return plugin;
  }
};
} // namespace adafac::internal
