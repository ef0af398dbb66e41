#pragma once

#include <adafac/coefficient.h>

#include <memory>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// Another coefficient times a weight for each cell of the coarse mesh.
template <int dim>
class Weighted : public Coefficient<dim>
{
public:
  Weighted(std::shared_ptr<const Coefficient<dim>> plain, std::vector<double> weights)
    : plain(std::move(plain))
    , weights(std::move(weights))
  {}

  double value(const Sample<dim> &sample) const override { return weights[sample.cell] * plain->value(sample); }
  bool is_anisotropic() const override { return plain->is_anisotropic(); }
  bool depends_on_solution() const override { return plain->depends_on_solution(); }

  dealii::Tensor<1, dim> diagonal(const Sample<dim> &sample) const override
  {
    return weights[sample.cell] * plain->diagonal(sample);
  }

  bool is_full_tensor() const override { return plain->is_full_tensor(); }
  dealii::SymmetricTensor<2, dim> tensor(const Sample<dim> &sample) const override
  {
    return weights[sample.cell] * plain->tensor(sample);
  }

private:
  const std::shared_ptr<const Coefficient<dim>> plain;
  const std::vector<double> weights;
};
} // namespace adafac::internal
