#pragma once

#include "input/parameter_table.h"

// Each function binds a member to its textual form. The caller adds the names.
namespace adafac::internal::bind
{
ParameterEntry text(std::string &value, const std::string &allowed);
ParameterEntry input_path(std::string &value);
ParameterEntry boolean(bool &value);
ParameterEntry integer(int &value, int least, int most);
ParameterEntry count(std::int64_t &value);
ParameterEntry integer_or_auto(std::optional<int> &value, int least, int most);

/// A finite number that passes a test, which `allowed` puts into words.
ParameterEntry number(double &value, const std::string &allowed, bool (*test)(double));
ParameterEntry number_or_auto(std::optional<double> &value, const std::string &allowed, bool (*test)(double));

ParameterEntry coordinates(std::vector<double> &value);
ParameterEntry counts(std::vector<int> &value);

ParameterEntry choice(const std::vector<std::string> &names,
                      std::function<std::string()> get,
                      const std::function<void(std::size_t)> &set);

inline ParameterEntry choice(std::string &value, const std::vector<std::string> &names)
{
  return choice(
    names, [&value] { return value; }, [&value, names](const std::size_t i) { value = names[i]; });
}

/// The names are in the order of the enumerators.
template <typename Enum>
ParameterEntry choice(Enum &value, const std::vector<std::string> &names)
{
  return choice(
    names, [&value, names] { return names.at(static_cast<std::size_t>(value)); },
    [&value](const std::size_t i) { value = static_cast<Enum>(i); });
}
} // namespace adafac::internal::bind
