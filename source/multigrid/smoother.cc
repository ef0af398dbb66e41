#include "multigrid/smoother.h"

namespace adafac::internal
{
std::vector<std::string> smoother_names()
{
  return Smoothers<double>::names();
}
} // namespace adafac::internal
