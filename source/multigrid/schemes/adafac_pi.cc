#include "kernels/vector_operations.h"

#include <adafac/damping_scheme.h>

namespace adafac::internal
{
namespace
{
/// e_{l-1} -= I c_l
class AdafacPi : public DampingScheme
{
public:
  void damp_coarser(const Level & /*level*/,
                    const dealii::ArrayView<const double> &at_coarse_points,
                    const dealii::ArrayView<double> &coarser) const override
  {
    add_scaled(static_cast<int>(coarser.size()), -1., at_coarse_points.data(), coarser.data());
  }
};

const bool adafac_pi_registered = register_damping_scheme<AdafacPi>(
  "adafac-pi", "A level takes back what the next finer one has corrected at the same vertex.");
} // namespace
} // namespace adafac::internal
