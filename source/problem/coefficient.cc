#include "problem/problem_parameters.h"

#include <memory>
#include <string>

namespace adafac
{
bool internal::add_coefficient(const std::string &name,
                               const PluginInfo &info,
                               const PluginFactory<const Coefficient<2>, CoefficientInput<2>> &in_2d,
                               const PluginFactory<const Coefficient<3>, CoefficientInput<3>> &in_3d)
{
  return CoefficientModels::add(name, {info, {in_2d, in_3d}});
}

bool register_coefficient(const std::string &name,
                          const CoefficientFactory<2> &in_2d,
                          const CoefficientFactory<3> &in_3d)
{
  return internal::add_coefficient(
    name, {}, [in_2d](dealii::ParameterHandler &, const CoefficientInput<2> &input) { return in_2d(input); },
    [in_3d](dealii::ParameterHandler &, const CoefficientInput<3> &input) { return in_3d(input); });
}

template <int dim>
std::shared_ptr<const Coefficient<dim>> make_coefficient(const CoefficientInput<dim> &input)
{
  return internal::CoefficientModels::create(
    internal::model_of(input.parameters), input.parameters.plugins, "Coefficient/Model cannot be",
    [&](const internal::CoefficientModel &model, dealii::ParameterHandler &handler) {
      return std::get<dim - 2>(model.factories)(handler, input);
    });
}

template std::shared_ptr<const Coefficient<2>> make_coefficient(const CoefficientInput<2> &);
template std::shared_ptr<const Coefficient<3>> make_coefficient(const CoefficientInput<3> &);
} // namespace adafac
