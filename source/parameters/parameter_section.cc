#include "parameters/parameter_section.h"

#include <deal.II/base/parameter_handler.h>

namespace adafac::internal
{
namespace
{
/// A plugin's entries, with its name as their first section.
std::vector<ListedEntry>
declare_plugin(dealii::ParameterHandler &empty, const std::string &name, const PluginInfo &info)
{
  if (!info.declare_parameters)
    return {};
  {
    const InSections inside(empty, {name});
    info.declare_parameters(empty);
  }
  return list_entries(empty);
}
} // namespace

ParameterSection::ParameterSection(dealii::ParameterHandler &handler, const std::string &name)
  : handler(handler)
  , path(name.empty() ? 0 : 1, name)
  , inside(handler, path)
{}

void ParameterSection::add(const std::string &key, const Binding &binding, const std::string &description)
{
  const ListedEntry entry{path, key, binding.value, description, binding.allowed, binding.pattern->description()};
  const std::string value = in_strict_spelling(binding.value, entry.pattern);
  require(binding.pattern->match(value) && value.find_first_of("\r\n") == std::string::npos,
          refusal_of(entry, binding.value));
  handler.declare_entry(key, value, *binding.pattern, description + allowed_marker + binding.allowed + ".");
  handler.add_action(key, binding.set);
}

void ParameterSection::add_plugins(const PluginInfos &plugins, PluginParameters &values)
{
  const std::string place = join(path, "/") + "/";
  const PluginParameters given = values;
  std::vector<ListedEntry> entries;
  std::vector<std::string> names;
  for (const auto &[name, info] : plugins)
  {
    dealii::ParameterHandler alone;
    const std::vector<ListedEntry> own = declare_plugin(alone, name, info);
    if (own.empty())
      continue;
    {
      const InSections in_plugin(handler, {name});
      info.declare_parameters(handler);
    }
    for (const ListedEntry &entry : own)
    {
      const InSections at_entry(handler, entry.sections);
      handler.add_action(entry.key, [&values, key = entry.name()](const std::string &value) { values[key] = value; });
      entries.push_back(entry);
      names.push_back(entry.name());
    }
  }

  for (const auto &[key, value] : given)
  {
    const ListedEntry &entry = entries[choose(key, names, "No plugin of section " + join(path, "/") + " declares")];
    values.erase(key);
    set_entry(handler, entry, value, place);
  }
}

std::string describe_plugins(const PluginInfos &plugins)
{
  std::string text;
  for (const auto &[name, info] : plugins)
    if (!info.description.empty())
      text += " '" + name + "': " + info.description;
  return text;
}

void with_plugin_parameters(const std::string &name,
                            const PluginInfo &info,
                            const PluginParameters &values,
                            const std::function<void(dealii::ParameterHandler &)> &action)
{
  dealii::ParameterHandler handler;
  for (const ListedEntry &entry : declare_plugin(handler, name, info))
    if (const auto value = values.find(entry.name()); value != values.end())
      set_entry(handler, entry, value->second, "");
  const InSections inside(handler, {name});
  action(handler);
}
} // namespace adafac::internal
