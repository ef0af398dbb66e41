#pragma once

#include "base/text.h"

#include <deal.II/base/point.h>

#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>

namespace dealii
{
template <int dim, typename Number>
class Function;
}

namespace adafac::internal
{
template <int dim>
std::string format_point(const dealii::Point<dim> &point)
{
  std::string text = "(";
  for (int axis = 0; axis < dim; ++axis)
    text += concatenate(point[axis], axis + 1 < dim ? ", " : ")");
  return text;
}

/// A formula in x, y, z and pi, checked when it is made. z is zero in 2D.
class Expression
{
public:
  /// `parameter` names the formula in messages.
  Expression(std::string text, std::string parameter, bool may_use_solution = false);

  explicit Expression(const double number)
    : constant(number)
  {}

  /// A user's function in place of a formula.
  template <int dim>
  Expression(std::shared_ptr<const dealii::Function<dim, double>> function, std::string parameter);

  template <int dim>
  double operator()(const dealii::Point<dim> &point, const double solution = 0) const
  {
    if (constant)
      return *constant;
    dealii::Point<3> in_space;
    for (int axis = 0; axis < dim; ++axis)
      in_space[axis] = point[axis];
    return factor * evaluate(in_space, solution);
  }

  /// The value, or an Error that gives the place if it is not finite or lies below `least`.
  template <int dim>
  double checked(const dealii::Point<dim> &point, const double least = anything, const double solution = 0) const
  {
    const double value = (*this)(point, solution);
    if (!std::isfinite(value) || value < least)
      refuse(value, format_point(point) + (has_u ? concatenate(", where u is ", solution) : ""));
    return value;
  }

  /// The same for an iterate that may have failed, and is only reported on.
  template <int dim>
  double at_iterate(const dealii::Point<dim> &point, const double least, const double solution) const
  {
    return has_u ? (*this)(point, solution) : checked(point, least);
  }

  static constexpr double anything = std::numeric_limits<double>::lowest();

  Expression times(const double weight) const
  {
    Expression product = *this;
    product.factor *= weight;
    product.constant = constant ? std::optional(weight * *constant) : std::nullopt;
    return product;
  }

  const std::string &name() const { return parameter; }
  bool is_constant() const { return constant.has_value(); }
  bool is_zero() const { return constant == 0.; }
  bool has_condition() const { return !constant && text.find_first_of("<>=") != std::string::npos; }
  bool uses_solution() const { return has_u; }

private:
  double evaluate(const dealii::Point<3> &point, double solution) const;
  [[noreturn]] void refuse(double value, const std::string &place) const;

  struct Parser;
  std::string text;
  std::string parameter;
  std::shared_ptr<Parser> parser;
  std::function<double(const dealii::Point<3> &)> users_function;
  std::optional<double> constant;
  double factor = 1;
  bool has_u = false;
};
} // namespace adafac::internal
