#include "multigrid/methods.h"
#include "multigrid/schemes/adafac_jac.h"
#include "multigrid/schemes/smoothed_prolongation.h"

namespace adafac::internal
{
namespace
{
/// Smooths the prolongation as adafac-jac smooths the restriction, which makes the cycle symmetric. It takes three
/// exchanges, whatever the number of levels.
class AdafacSym : public SmoothedProlongation<ExactAdafacJac>
{
public:
  using SmoothedProlongation::SmoothedProlongation;

private:
  void prepare_descent() override
  {
    damp_right_hand_side();
    prolong_coarse_steps();
  }
};

const bool adafac_sym_registered = register_method<AdafacSym>("adafac-sym", Symmetry::with_any_smoother);
} // namespace
} // namespace adafac::internal
