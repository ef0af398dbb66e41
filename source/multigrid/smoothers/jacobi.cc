#include "multigrid/smoother.h"

namespace adafac::internal
{
namespace
{
/// w D^-1, as in the paper. It can diverge on stretched cells in 3D.
class Jacobi : public Smoother
{
public:
  explicit Jacobi(const SmootherInput &input)
    : hierarchy(input.hierarchy)
    , damping(input.parameters.damping)
  {}

  Scaling scaling(const int node) const override { return {damping, hierarchy[node].inverse_diagonal->data()}; }

private:
  const Hierarchy &hierarchy;
  const double damping;
};

const bool jacobi_registered = register_smoother<Jacobi>("jacobi");
} // namespace
} // namespace adafac::internal
