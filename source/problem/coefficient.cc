#include "base/text.h"
#include "problem/coefficient_names.h"

#include <adafac/coefficient.h>

#include <map>

namespace adafac
{
namespace
{
auto &factories()
{
  static std::map<std::string, std::tuple<CoefficientFactory<2>, CoefficientFactory<3>>> registry;
  return registry;
}
} // namespace

bool register_coefficient(const std::string &name,
                          const CoefficientFactory<2> &in_2d,
                          const CoefficientFactory<3> &in_3d)
{
  return factories().try_emplace(name, in_2d, in_3d).second;
}

std::vector<std::string> internal::coefficient_names()
{
  std::vector<std::string> names;
  for (const auto &[name, factory] : factories())
    names.push_back(name);
  return names;
}

template <int dim>
std::shared_ptr<const Coefficient<dim>> make_coefficient(const CoefficientInput<dim> &input)
{
  const std::vector<std::string> names = internal::coefficient_names();
  const std::string &name = names[internal::choose(input.parameters.model, names, "Coefficient/Model cannot be")];
  return std::get<dim - 2>(factories().at(name))(input);
}

template std::shared_ptr<const Coefficient<2>> make_coefficient(const CoefficientInput<2> &);
template std::shared_ptr<const Coefficient<3>> make_coefficient(const CoefficientInput<3> &);
} // namespace adafac
