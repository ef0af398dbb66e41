#include "multigrid/smoother.h"

#include "multigrid/cycle_choice.h"

namespace adafac::internal
{
bool solves_lines(const std::string &smoother)
{
  return smoother != automatic_choice && SmootherKinds::find(smoother, "There is no smoother").solves_lines;
}
} // namespace adafac::internal
