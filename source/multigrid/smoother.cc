#include "multigrid/smoother.h"

#include "base/registry.h"

namespace adafac::internal
{
bool register_smoother(const std::string &name, const SmootherFactory &factory)
{
  return Registry<SmootherFactory>::add(name, factory);
}

std::vector<std::string> smoother_names()
{
  return Registry<SmootherFactory>::names();
}

std::unique_ptr<Smoother> make_smoother(const SmootherInput &input)
{
  return Registry<SmootherFactory>::find(input.parameters.smoother, "There is no smoother")(input);
}
} // namespace adafac::internal
