#include "multigrid/methods.h"
#include "multigrid/schemes/smoothed_prolongation.h"

namespace adafac::internal
{
namespace
{
/// Additive multigrid with a smoothed prolongation.
class Afacx : public SmoothedProlongation<AdditiveCycle>
{
public:
  using SmoothedProlongation::SmoothedProlongation;

private:
  void prepare_descent() override { prolong_coarse_steps(); }
};

const bool afacx_registered = register_method<Afacx>("afacx");
} // namespace
} // namespace adafac::internal
