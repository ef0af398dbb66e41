#include "problem/expression.h"

#include "base/parallel.h"
#include "base/quiet_errors.h"

#include <deal.II/base/function_parser.h>

#include <cctype>
#include <mutex>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
std::set<std::string> names_in(const std::string &text)
{
  std::set<std::string> names;
  std::string name;
  for (const char letter : text + " ")
    if (std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_')
      name += letter;
    else
      names.insert(std::exchange(name, ""));
  return names;
}

/// muParser takes "1,5" for a list and "x = 1" for an assignment, and would return a value for both.
std::string silent_fault(const std::string &text)
{
  if (trim(text).empty())
    return "it is empty";
  if (split(text, ',').size() > 1)
    return "it has a comma outside parentheses; the decimal mark is a point";
  for (std::size_t i = 0; i < text.size(); ++i)
    if (text[i] == '=' && text[i + 1] != '=' &&
        (i == 0 || std::string_view("=<>!").find(text[i - 1]) == std::string_view::npos))
      return "it has a single '='; a comparison is '=='";
  return "";
}
} // namespace

struct Expression::Parser
{
  dealii::FunctionParser<3> function;

  /// The solution travels as the function's time, which all threads share.
  std::mutex mutex;
};

Expression::Expression(std::string formula, std::string parameter_name, const bool may_use_solution)
  : text(std::move(formula))
  , parameter(std::move(parameter_name))
  , parser(std::make_shared<Parser>())
{
  const std::string folded = fold(text);
  const std::set<std::string> names = names_in(folded);
  has_u = names.count("u") > 0;
  std::string fault = silent_fault(text);
  if (names.count("rand") + names.count("rand_seed") > 0)
    fault = "random numbers would differ between evaluations; use a grid file";

  // FunctionParser parses on first use.
  try
  {
    const QuietErrors quiet;
    parser->function.initialize(may_use_solution ? "x,y,z,u" : "x,y,z", std::vector<std::string>{folded},
                                {{"pi", dealii::numbers::PI}}, may_use_solution);
    const double value = evaluate({}, 0.);
    if (!has_u && names.count("x") + names.count("y") + names.count("z") == 0)
      constant = value;
  }
  catch (const std::exception &exception)
  {
    const std::string details = describe(exception);
    const std::size_t said = details.find("said: ");
    if (fault.empty())
      fault = said == std::string::npos ? details : details.substr(said + 6);
  }

  if (!fault.empty())
    throw Error(parameter + ": cannot use the expression " + quote(text) + ": " + fault +
                (fault.back() == '.' ? "" : ".") + " Allowed variables: x, y, z, " + (may_use_solution ? "u, " : "") +
                "pi.");
}

template <int dim>
Expression::Expression(std::shared_ptr<const dealii::Function<dim>> function, std::string parameter_name)
  : text("the Function")
  , parameter(std::move(parameter_name))
{
  require(function && function->n_components == 1, parameter, " must be a Function with one component.");
  if (const dealii::Function<dim> &object = *function;
      typeid(object) == typeid(dealii::Functions::ConstantFunction<dim>) ||
      typeid(object) == typeid(dealii::Functions::ZeroFunction<dim>))
    constant = function->value({});
  users_function = [function = std::move(function)](const dealii::Point<3> &in_space) {
    dealii::Point<dim> point;
    for (int axis = 0; axis < dim; ++axis)
      point[axis] = in_space[axis];
    return function->value(point);
  };
}

template Expression::Expression(std::shared_ptr<const dealii::Function<2>>, std::string);
template Expression::Expression(std::shared_ptr<const dealii::Function<3>>, std::string);

double Expression::evaluate(const dealii::Point<3> &point, const double solution) const
{
  if (users_function)
    return users_function(point);
  if (!has_u)
    return parser->function.value(point);
  const std::lock_guard<std::mutex> lock(parser->mutex);
  parser->function.set_time(solution);
  return parser->function.value(point);
}

void Expression::refuse(const double value, const std::string &place) const
{
  throw Error(
    concatenate(parameter, ": ", quote(text), " is ", value, " at ", place, ", but must ",
                std::isfinite(value) ? "not be negative." : "be finite.",
                has_u ? " If the solution stays away from that u, set Solver/Initial guess closer to it." : ""));
}
} // namespace adafac::internal
