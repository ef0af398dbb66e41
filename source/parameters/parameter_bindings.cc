#include "parameters/parameter_section.h"

#include <deal.II/base/patterns.h>

#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace adafac::internal::bind
{
namespace
{
namespace Patterns = dealii::Patterns;

/// What deal.II's Patterns::Double cannot say: open ends, whole numbers beyond an int, and a word instead.
class TestedNumber : public Patterns::PatternBase
{
public:
  TestedNumber(std::string words, std::function<bool(double)> test, const bool allows_auto = false)
    : words(std::move(words))
    , test(std::move(test))
    , allows_auto(allows_auto)
  {}

  bool match(const std::string &text) const override
  {
    const std::optional<double> number = parse_number(trim(text));
    return number ? std::isfinite(*number) && test(*number) : allows_auto && trim(text) == "auto";
  }

  std::string description(const OutputStyle style) const override
  {
    return style == Machine ? "[Double: " + words + "]" : words;
  }

  std::unique_ptr<PatternBase> clone() const override { return std::make_unique<TestedNumber>(*this); }

private:
  std::string words;
  std::function<bool(double)> test;
  bool allows_auto;
};

template <typename Number>
std::string to_text(const Number value)
{
  if constexpr (std::is_integral_v<Number>)
    return std::to_string(value);
  else
    return format_number(value);
}

template <typename Number>
Number from_text(const std::string &text)
{
  return static_cast<Number>(parse_number(trim(text)).value());
}

template <typename Number>
Binding scalar(Number &value, const std::string &allowed, const Patterns::PatternBase &pattern)
{
  return {pattern.clone(), allowed, to_text(value),
          [&value](const std::string &text) { value = from_text<Number>(text); }};
}

template <typename Number>
Binding
scalar_or_auto(std::optional<Number> &value, const std::string &allowed, const std::function<bool(double)> &test)
{
  return {TestedNumber("auto, or " + allowed, test, true).clone(), "auto, or " + allowed,
          value ? to_text(*value) : "auto", [&value](const std::string &text) {
            value = trim(text) == "auto" ? std::nullopt : std::optional(from_text<Number>(text));
          }};
}

template <typename Number>
Binding list(std::vector<Number> &values, const std::string &allowed, const Patterns::PatternBase &element)
{
  std::vector<std::string> pieces;
  pieces.reserve(values.size());
  for (const Number value : values)
    pieces.push_back(to_text(value));
  return {Patterns::List(element).clone(), allowed, join(pieces, ", "), [&values](const std::string &text) {
            values.clear();
            for (const std::string &piece : dealii::Utilities::split_string_list(text))
              values.push_back(from_text<Number>(piece));
          }};
}

Binding path(std::string &value, const std::string &allowed, const Patterns::PatternBase &pattern)
{
  return {pattern.clone(), allowed, value, [&value](const std::string &text) { value = without_quotes(text); }};
}

std::function<bool(double)> whole_between(const double least, const double most)
{
  return [=](const double x) { return x >= least && x <= most && x == std::floor(x); };
}

std::string range(const int least, const int most)
{
  return concatenate("a whole number from ", least, " to ", most);
}

const std::string zero_to_one = "a number from 0 to 1";
} // namespace

Binding text(std::string &value, const std::string &allowed)
{
  return {Patterns::Anything().clone(), allowed, value, [&value](const std::string &text) { value = text; }};
}

Binding expression(std::string &value)
{
  return text(value, "an expression");
}

Binding input_path(std::string &value)
{
  return path(value, "a path, relative to the file that sets it", Patterns::FileName());
}

Binding directory(std::string &value)
{
  return path(value, "a path, relative to the working directory", Patterns::DirectoryName());
}

Binding boolean(bool &value)
{
  return {Patterns::Bool().clone(), "true, false", value ? "true" : "false",
          [&value](const std::string &text) { value = trim(text) == "true"; }};
}

Binding integer(int &value, const int least, const int most)
{
  return scalar(value, range(least, most), Patterns::Integer(least, most));
}

Binding count(std::int64_t &value)
{
  const std::string allowed = "a positive whole number";
  return scalar(value, allowed, TestedNumber(allowed, whole_between(1, 1e18)));
}

Binding integer_or_auto(std::optional<int> &value, const int least, const int most)
{
  return scalar_or_auto(value, range(least, most), whole_between(least, most));
}

Binding number(double &value, const std::string &allowed, bool (*test)(double))
{
  return scalar(value, allowed, TestedNumber(allowed, test));
}

Binding fraction(double &value)
{
  return scalar(value, zero_to_one, Patterns::Double(0., 1.));
}

Binding fraction_or_auto(std::optional<double> &value)
{
  return scalar_or_auto(value, zero_to_one, [](const double x) { return x >= 0 && x <= 1; });
}

Binding coordinates(std::vector<double> &value)
{
  return list(value, "a number per axis, separated by commas", Patterns::Double());
}

Binding counts(std::vector<int> &value)
{
  constexpr int most = 1000000000;
  return list(value, "a positive whole number per axis, separated by commas", Patterns::Integer(1, most));
}

Binding choice(const std::vector<std::string> &names, std::string value, const std::function<void(std::size_t)> &set)
{
  return {Patterns::Selection(join(names, "|")).clone(), join(names, ", "), std::move(value),
          [names, set](const std::string &text) { set(choose(text, names, "There is no choice")); }};
}

Binding choice(std::string &value, const std::vector<std::string> &names)
{
  return choice(names, value, [&value, names](const std::size_t i) { value = names[i]; });
}

Binding choices(std::vector<std::string> &value, const std::vector<std::string> &names)
{
  return {Patterns::MultipleSelection(join(names, "|")).clone(),
          names.empty() ? "names that a program has registered, separated by commas" : "any of " + join(names, ", "),
          join(value, ", "), [&value](const std::string &text) { value = dealii::Utilities::split_string_list(text); }};
}
} // namespace adafac::internal::bind
