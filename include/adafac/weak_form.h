#pragma once

#include <deal.II/base/point.h>

#include <array>

namespace adafac
{
/// What a weak form knows at a quadrature point. Both coefficients are constant on the Q1 cell around it.
template <int dim>
struct QuadraturePoint
{
  dealii::Point<dim> point;
  dealii::types::material_id material = 0;

  /// The diagonal of eps. Its entries are equal for a scalar.
  dealii::Tensor<1, dim> coefficient;

  /// The c in the reaction term c u.
  double reaction = 0;

  /// The rest of a full tensor eps: xy in 2D, and xy, xz and yz in 3D.
  std::array<double, dim *(dim - 1) / 2> off_diagonal{};
};

/**
 * The bilinear form (grad v, gradient_term(grad u)) + (v, value_term(u)). This class is the standard one; derive from
 * it for your own. The form must be linear, symmetric and positive, and several threads may call it at once.
 */
template <int dim>
class WeakForm
{
public:
  virtual ~WeakForm() = default;

  /// eps grad u, the negative of the flux.
  virtual dealii::Tensor<1, dim> gradient_term(const QuadraturePoint<dim> &at,
                                               const dealii::Tensor<1, dim> &gradient) const
  {
    dealii::Tensor<1, dim> term = dealii::schur_product(at.coefficient, gradient);
    for (int j = 1; j < dim; ++j)
      for (int i = 0; i < j; ++i)
      {
        term[i] += at.off_diagonal[i + j - 1] * gradient[j];
        term[j] += at.off_diagonal[i + j - 1] * gradient[i];
      }
    return term;
  }

  /// c u
  virtual double value_term(const QuadraturePoint<dim> &at, const double value) const { return at.reaction * value; }
};
} // namespace adafac
