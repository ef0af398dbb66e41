#include "multigrid/methods.h"

#include "base/text.h"

namespace adafac::internal
{
namespace
{
std::map<std::string, CycleFactory> &method_factories()
{
  static std::map<std::string, CycleFactory> registry;
  return registry;
}
} // namespace

bool register_method(const std::string &name, const CycleFactory &factory)
{
  return method_factories().emplace(name, factory).second;
}

std::vector<std::string> method_names()
{
  std::vector<std::string> names;
  for (const auto &[name, factory] : method_factories())
    names.push_back(name);
  return names;
}

std::unique_ptr<Cycle> make_cycle(const CycleInput &input)
{
  const std::vector<std::string> names = method_names();
  return method_factories().at(names[choose(input.parameters.method, names, "There is no multigrid method")])(input);
}
} // namespace adafac::internal
