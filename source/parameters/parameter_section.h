#pragma once

#include "base/text.h"
#include "parameters/parameter_listing.h"

#include <adafac/parameters.h>
#include <adafac/plugin.h>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace dealii::Patterns
{
class PatternBase;
}

namespace adafac::internal
{
/// A variable's pattern, its present value as text, and the way back from a text that matches.
struct Binding
{
  std::shared_ptr<const dealii::Patterns::PatternBase> pattern;
  std::string allowed;
  std::string value;
  std::function<void(const std::string &)> set;
};

// ParameterHandler::add_parameter() would round a double to six digits, and knows neither optionals nor our enums.
namespace bind
{
Binding text(std::string &value, const std::string &allowed);
Binding expression(std::string &value);
Binding input_path(std::string &value);
Binding directory(std::string &value);
Binding boolean(bool &value);
Binding integer(int &value, int least, int most);
Binding count(std::int64_t &value);
Binding integer_or_auto(std::optional<int> &value, int least, int most);

/// A finite number that passes a test, which `allowed` puts into words.
Binding number(double &value, const std::string &allowed, bool (*test)(double));
Binding fraction(double &value);
Binding fraction_or_auto(std::optional<double> &value);

Binding coordinates(std::vector<double> &value);
Binding counts(std::vector<int> &value);

Binding choice(const std::vector<std::string> &names, std::string value, const std::function<void(std::size_t)> &set);
Binding choice(std::string &value, const std::vector<std::string> &names);
Binding choices(std::vector<std::string> &value, const std::vector<std::string> &names);

/// The names are in the order of the enumerators.
template <typename Enum>
Binding choice(Enum &value, const std::vector<std::string> &names)
{
  return choice(names, names.at(static_cast<std::size_t>(value)),
                [&value](const std::size_t i) { value = static_cast<Enum>(i); });
}
} // namespace bind

using PluginInfos = std::map<std::string, PluginInfo>;

/// Declares the entries of one subsection, or of the handler's current one if the name is empty.
class ParameterSection
{
public:
  ParameterSection(dealii::ParameterHandler &handler, const std::string &name);

  /// Throws an Error if the present value is not allowed, which is how values that a program has set are checked.
  void add(const std::string &key, const Binding &binding, const std::string &description);

  /// Declares a subsection for each plugin that has parameters.
  void add_plugins(const PluginInfos &plugins, PluginParameters &values);

private:
  dealii::ParameterHandler &handler;
  const std::vector<std::string> path;
  const InSections inside;
};

// What lower layers must know of the sections that higher ones declare.

inline const std::string q1_scheme = "q1";
inline const std::string two_point_scheme = "two-point";

inline bool is_adaptive(const AdaptivityParameters &adaptivity)
{
  return adaptivity.strategy != AdaptivityParameters::Strategy::none || !adaptivity.criterion.empty();
}

/// A sentence for each plugin that has a description.
std::string describe_plugins(const PluginInfos &plugins);

/// Calls action(handler) with a handler that holds one plugin's parameters.
void with_plugin_parameters(const std::string &name,
                            const PluginInfo &info,
                            const PluginParameters &values,
                            const std::function<void(dealii::ParameterHandler &)> &action);
} // namespace adafac::internal
