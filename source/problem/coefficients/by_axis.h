#pragma once

#include "base/text.h"

#include <adafac/coefficient.h>
#include <adafac/error.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// A coefficient whose input has either one component or one for each axis.
template <int dim>
class ByAxis : public Coefficient<dim>
{
public:
  double value(const Sample<dim> &sample) const final { return component(sample, 0); }

  bool is_anisotropic() const final { return anisotropic; }

  dealii::Tensor<1, dim> diagonal(const Sample<dim> &sample) const final
  {
    dealii::Tensor<1, dim> entries;
    for (int axis = 0; axis < dim; ++axis)
      entries[axis] = component(sample, anisotropic ? axis : 0);
    return entries;
  }

protected:
  virtual double component(const Sample<dim> &sample, int axis) const = 0;

  /// Splits a value into its components. More than one makes the coefficient anisotropic.
  std::vector<std::string> components(const std::string &text, const char separator, const std::string &parameter)
  {
    std::vector<std::string> pieces = split(text, separator);
    if (pieces.size() != 1 && pieces.size() != dim)
      throw Error(concatenate(parameter, ": ", quote(text), " has ", pieces.size(), " components. Allowed: 1, or ", dim,
                              " for a diagonal tensor."));
    anisotropic = anisotropic || pieces.size() > 1;
    return pieces;
  }

private:
  bool anisotropic = false;
};
} // namespace adafac::internal
