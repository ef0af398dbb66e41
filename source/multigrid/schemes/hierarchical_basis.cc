#include <adafac/damping_scheme.h>

#include <algorithm>

namespace adafac::internal
{
namespace
{
class HierarchicalBasis : public DampingScheme
{
public:
  void damp(const Level &level,
            const dealii::ArrayView<double> &at_coarse_points,
            const dealii::ArrayView<double> & /*at_other_points*/) const override
  {
    if (level.above_coarsest > 0)
      std::fill(at_coarse_points.begin(), at_coarse_points.end(), 0.);
  }
};

const bool hierarchical_basis_registered = register_damping_scheme<HierarchicalBasis>(
  "hierarchical-basis", "A vertex is corrected only on the coarsest level that has it.");
} // namespace
} // namespace adafac::internal
