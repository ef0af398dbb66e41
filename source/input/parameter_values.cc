#include "input/parameter_values.h"

#include "base/text.h"

#include <cmath>

namespace adafac::internal::bind
{
namespace
{
using Test = std::function<bool(double)>;

Test whole_between(const double least, const double most)
{
  return [=](const double x) { return x >= least && x <= most && x == std::floor(x); };
}

template <typename Number>
bool parse(const std::string &text, const Test &test, Number &value)
{
  const std::optional<double> number = parse_number(text);
  if (!number || !std::isfinite(*number) || !test(*number))
    return false;
  value = static_cast<Number>(*number);
  return true;
}

template <typename Number>
std::string format(const Number value)
{
  if constexpr (std::is_integral_v<Number>)
    return std::to_string(value);
  else
    return format_number(value);
}

ParameterEntry
entry(const std::string &allowed, std::function<std::string()> get, std::function<bool(const std::string &)> set)
{
  return {"", "", "", allowed, std::move(get), std::move(set), {}, false};
}

template <typename Number>
ParameterEntry scalar(Number &value, const std::string &allowed, const Test &test)
{
  return entry(
    allowed, [&value] { return format(value); },
    [&value, test](const std::string &text) { return parse(text, test, value); });
}

template <typename Number>
ParameterEntry scalar_or_auto(std::optional<Number> &value, const std::string &allowed, const Test &test)
{
  return entry(
    "auto, or " + allowed, [&value] { return value ? format(*value) : "auto"; },
    [&value, test](const std::string &text) {
      value.reset();
      return fold(text) == "auto" || parse(text, test, value.emplace());
    });
}

template <typename Number>
ParameterEntry list(std::vector<Number> &values, const std::string &allowed, const Test &test)
{
  const auto get = [&values] {
    std::vector<std::string> pieces;
    pieces.reserve(values.size());
    for (const Number value : values)
      pieces.push_back(format(value));
    return join(pieces, ", ");
  };
  return entry(allowed, get, [&values, test](const std::string &text) {
    values.clear();
    for (const std::string &piece : split(text, ','))
      if (!parse(piece, test, values.emplace_back()))
        return false;
    return true;
  });
}

std::string range(const int least, const int most)
{
  return concatenate("a whole number from ", least, " to ", most);
}
} // namespace

ParameterEntry text(std::string &value, const std::string &allowed)
{
  return entry(
    allowed, [&value] { return value; },
    [&value](const std::string &text) {
      value = text;
      return text.find_first_of("\r\n") == std::string::npos;
    });
}

ParameterEntry input_path(std::string &value)
{
  ParameterEntry result = text(value, "a path, relative to the file that sets it");
  result.is_input_path = true;
  return result;
}

ParameterEntry boolean(bool &value)
{
  ParameterEntry result = entry(
    "true, false", [&value] { return value ? "true" : "false"; },
    [&value](const std::string &text) {
      const std::string word = fold(text);
      value = word == "true" || word == "yes";
      return value || word == "false" || word == "no";
    });
  result.choices = {"true", "false"};
  return result;
}

ParameterEntry integer(int &value, const int least, const int most)
{
  return scalar(value, range(least, most), whole_between(least, most));
}

ParameterEntry count(std::int64_t &value)
{
  return scalar(value, "a positive whole number", whole_between(1, 1e18));
}

ParameterEntry integer_or_auto(std::optional<int> &value, const int least, const int most)
{
  return scalar_or_auto(value, range(least, most), whole_between(least, most));
}

ParameterEntry number(double &value, const std::string &allowed, bool (*test)(double))
{
  return scalar(value, allowed, test);
}

ParameterEntry number_or_auto(std::optional<double> &value, const std::string &allowed, bool (*test)(double))
{
  return scalar_or_auto(value, allowed, test);
}

ParameterEntry coordinates(std::vector<double> &value)
{
  return list(value, "a number per axis, separated by commas", [](double) { return true; });
}

ParameterEntry counts(std::vector<int> &value)
{
  return list(value, "a positive whole number per axis, separated by commas", whole_between(1, 1e9));
}

ParameterEntry choice(const std::vector<std::string> &names,
                      std::function<std::string()> get,
                      const std::function<void(std::size_t)> &set)
{
  ParameterEntry result = entry(join(names, ", "), std::move(get), [names, set](const std::string &text) {
    for (std::size_t i = 0; i < names.size(); ++i)
      if (fold(names[i]) == fold(text))
      {
        set(i);
        return true;
      }
    return false;
  });
  result.choices = names;
  return result;
}
} // namespace adafac::internal::bind
