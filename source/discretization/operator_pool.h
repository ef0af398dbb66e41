#pragma once

#include "discretization/patch_coefficients.h"

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>

namespace adafac::internal
{
/// Hands out the operators of boxes. Patches of equal size with the same uniform coefficients get the same one.
template <int dim>
class OperatorPool
{
public:
  std::shared_ptr<const PatchOperator> box_operator(const PatchCoefficients<dim> &coefficients)
  {
    if (!coefficients.is_uniform())
      return coefficients.box_operator();

    const QuadraturePoint<dim> values = coefficients.at(0, {});
    Key key{coefficients.layout.size, coefficients.geometry.spacing, {}, values.reaction, coefficients.geometry.cells};
    for (int axis = 0; axis < dim; ++axis)
      std::get<2>(key)[axis] = values.coefficient[axis];
    const std::lock_guard<std::mutex> lock(mutex);
    std::shared_ptr<const PatchOperator> &shared = uniform[key];
    if (!shared)
      shared = coefficients.box_operator();
    return shared;
  }

private:
  using Key = std::tuple<int, Spacing, std::array<double, 3>, double, Index>;
  std::mutex mutex;
  std::map<Key, std::shared_ptr<const PatchOperator>> uniform;
};
} // namespace adafac::internal
