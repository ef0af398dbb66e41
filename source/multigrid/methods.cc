#include "multigrid/methods.h"

#include "base/registry.h"

namespace adafac::internal
{
namespace
{
using Methods = Registry<std::pair<CycleFactory, Symmetry>>;

const std::string no_such_method = "There is no multigrid method";
} // namespace

bool register_method(const std::string &name, const CycleFactory &factory, const Symmetry symmetry)
{
  return Methods::add(name, {factory, symmetry});
}

std::vector<std::string> method_names()
{
  return Methods::names();
}

bool is_symmetric(const std::string &method)
{
  return Methods::find(method, no_such_method).second == Symmetry::with_any_smoother;
}

std::unique_ptr<Cycle> make_cycle(const CycleInput &input)
{
  return Methods::find(input.parameters.method, no_such_method).first(input);
}
} // namespace adafac::internal
