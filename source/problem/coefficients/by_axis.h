#pragma once

#include "base/text.h"
#include "problem/expression.h"

#include <adafac/coefficient.h>
#include <adafac/error.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// A coefficient whose input has one component, one for each axis, or all of a symmetric tensor.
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

  bool is_full_tensor() const final { return full; }

  dealii::SymmetricTensor<2, dim> tensor(const Sample<dim> &sample) const final
  {
    dealii::SymmetricTensor<2, dim> entries;
    for (int i = 0; i < n_entries; ++i)
      entries.access_raw_entry(i) = component(sample, i);
    return entries;
  }

protected:
  static constexpr int n_entries = dim * (dim + 1) / 2;

  /// In deal.II's order, which starts with the diagonal.
  virtual double component(const Sample<dim> &sample, int number) const = 0;

  /// The same from the expressions that the input lists.
  static double component_of(const std::vector<Expression> &listed, const Sample<dim> &sample, const int number)
  {
    const std::size_t position = listed.size() == 1 && number < dim ? 0 : number;
    return position < listed.size() ? listed[position](sample.point, sample.solution) : 0.;
  }

  /// Splits a value into its components. More than one makes the coefficient anisotropic.
  std::vector<std::string> components(const std::string &text, const char separator, const std::string &parameter)
  {
    std::vector<std::string> pieces = split(text, separator);
    if (pieces.size() != 1 && pieces.size() != dim && pieces.size() != n_entries)
      throw Error(concatenate(parameter, ": ", quote(text), " has ", pieces.size(), " components. Allowed: 1, or ", dim,
                              " for a diagonal tensor, or ", n_entries,
                              " for a full one: ", dim == 2 ? "xx, yy, xy." : "xx, yy, zz, xy, xz, yz."));
    full = full || pieces.size() == n_entries;
    anisotropic = anisotropic || pieces.size() > 1;
    return pieces;
  }

private:
  bool anisotropic = false;
  bool full = false;
};
} // namespace adafac::internal
