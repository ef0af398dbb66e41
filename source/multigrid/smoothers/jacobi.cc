#include "multigrid/smoother.h"

#include <memory>

namespace adafac::internal
{
namespace
{
/// w D^-1, as in the paper. It can diverge on stretched cells in 3D, and exists in double precision only.
class Jacobi : public Smoother
{
public:
  explicit Jacobi(const SmootherInput &input)
    : hierarchy(input.hierarchy)
    , damping(input.parameters.damping)
  {}

  Scaling scaling(const int node) const override { return {damping, hierarchy[node].inverse_diagonal->data()}; }

  void add_to(Lookahead &ahead, int /*stage*/, const int node) const override
  {
    ahead.add(hierarchy[node].inverse_diagonal->data(), hierarchy[node].inverse_diagonal->size());
  }

private:
  const Hierarchy &hierarchy;
  const double damping;
};

const bool jacobi_registered =
  SmootherKinds::add("jacobi", {}) &&
  Smoothers<double>::add("jacobi", [](const SmootherInput &input) { return std::make_unique<Jacobi>(input); });
} // namespace
} // namespace adafac::internal
