#include "discretization/mapped_stencil.h"

#include "problem/expression.h"

#include <adafac/error.h>

#include <deal.II/base/geometry_info.h>
#include <deal.II/base/quadrature_lib.h>

namespace adafac::internal
{
namespace
{
/// By Gauss point and corner.
template <int dim>
struct UnitCellBasis
{
  static constexpr int n = CellMap<dim>::n_corners;

  UnitCellBasis()
  {
    const dealii::QGauss<dim> quadrature(2);
    for (int q = 0; q < n; ++q)
      for (int c = 0; c < n; ++c)
      {
        values[q][c] = dealii::GeometryInfo<dim>::d_linear_shape_function(quadrature.point(q), c);
        gradients[q][c] = dealii::GeometryInfo<dim>::d_linear_shape_function_gradient(quadrature.point(q), c);
      }
  }

  std::array<std::array<double, n>, n> values{};
  std::array<std::array<dealii::Tensor<1, dim>, n>, n> gradients;
};

template <int dim>
[[noreturn]] void refuse_form(const std::string &fault, const dealii::Point<dim> &point)
{
  throw Error("The weak form is not " + fault + " at " + format_point(point) +
              ". adafac solves symmetric, positive problems only.");
}
} // namespace

template <int dim>
MappedStencil<dim>::MappedStencil(const PatchLayout &layout, const WeakForm<dim> *form)
  : stencil(Array::per_patch(layout.stencil_length))
  , layout(layout)
  , form(form)
{}

template <int dim>
dealii::Tensor<2, dim> MappedStencil<dim>::conductivity(const QuadraturePoint<dim> &at) const
{
  dealii::Tensor<2, dim> tensor;
  for (int axis = 0; axis < dim; ++axis)
    tensor[axis] = form->gradient_term(at, dealii::Point<dim>::unit_vector(axis));

  constexpr double round_off = 1e-9;
  for (int axis = 0; axis < dim; ++axis)
    if (!(tensor[axis][axis] >= 0.))
      refuse_form("positive", at.point);
  if ((tensor - dealii::transpose(tensor)).norm() > round_off * dealii::trace(tensor))
    refuse_form("symmetric", at.point);
  return tensor;
}

template <int dim>
void MappedStencil<dim>::add_cell(const Index &cell, const CellMap<dim> &map, QuadraturePoint<dim> at)
{
  static const UnitCellBasis<dim> basis;
  Element element{};
  double first_diagonal = 0;
  for (int q = 0; q < n_corners; ++q)
  {
    dealii::Tensor<2, dim> tangents;
    at.point = map.corners[0];
    for (int c = 1; c < n_corners; ++c)
    {
      const dealii::Tensor<1, dim> edge = map.corners[c] - map.corners[0];
      at.point += basis.values[q][c] * edge;
      for (int axis = 0; axis < dim; ++axis)
        tangents[axis] += basis.gradients[q][c][axis] * edge;
    }
    const double weight = dealii::determinant(tangents) / n_corners;
    if (!(weight > 0.))
      throw Error("The cell at " + format_point(at.point) +
                  " is inverted. If the mesh is curved there, its coarse cells are too large for the curvature.");

    const dealii::Tensor<2, dim> inverse = dealii::invert(tangents);
    std::array<dealii::Tensor<1, dim>, n_corners> gradients;
    for (int c = 0; c < n_corners; ++c)
      gradients[c] = inverse * basis.gradients[q][c];
    const dealii::Tensor<2, dim> tensor = form != nullptr ? conductivity(at) : dealii::Tensor<2, dim>();
    const double reaction = weight * (form != nullptr ? form->value_term(at, 1.) : at.reaction);

    for (int i = 0; i < n_corners; ++i)
    {
      const dealii::Tensor<1, dim> flux =
        weight * (form != nullptr ? tensor * gradients[i] : dealii::schur_product(at.coefficient, gradients[i]));
      const double mass = reaction * basis.values[q][i];
      element[i][i] += mass;
      for (int j = i + 1; j < n_corners; ++j)
        element[i][j] += flux * gradients[j] + mass * basis.values[q][j];
      if (i == 0)
        first_diagonal += flux * gradients[0] + mass * basis.values[q][0];
    }
  }
  if (!(first_diagonal >= 0.))
    refuse_form("positive", at.point);
  add_element(cell, element);
}

template <int dim>
void MappedStencil<dim>::add_face(const Index &cell,
                                  const CellMap<dim> &map,
                                  const unsigned int face,
                                  const std::function<double(const dealii::Point<dim> &)> &a)
{
  const int normal = static_cast<int>(face / 2);
  dealii::Point<dim> centre = PatchGeometry<dim>::coordinates({}, 0.5);
  centre[normal] = face % 2;
  const double integral = a(map(centre)) * dealii::cofactor(map.tangents(centre))[normal].norm();

  // Along each axis of the face, the mass matrix is [2 1; 1 2] / 6.
  Element element{};
  for (int i = 0; i < n_corners; ++i)
    for (int j = i; j < n_corners; ++j)
      if (layout.corners[i][normal] == centre[normal] && layout.corners[j][normal] == centre[normal])
      {
        element[i][j] = integral;
        for (int axis = 0; axis < dim; ++axis)
          if (axis != normal)
            element[i][j] *= i == j ? 1. / 2 : layout.corners[i][axis] == layout.corners[j][axis] ? 1. / 3 : 1. / 6;
      }
  add_element(cell, element);
}

template <int dim>
void MappedStencil<dim>::add_element(const Index &cell, const Element &element)
{
  // A later corner lies in a direction of the upper half, whose coupling is stored at the earlier one.
  const int middle = static_cast<int>(layout.directions.size() / 2);
  for (int i = 0; i < n_corners; ++i)
  {
    const int slot = layout.weight_slot(cell + layout.corners[i]);
    for (int j = i; j < n_corners; ++j)
      stencil[(lexicographic(dim, layout.corners[j] - layout.corners[i], -1, 1) - middle) * layout.weight_length +
              slot] += element[i][j];
  }
}

template class MappedStencil<2>;
template class MappedStencil<3>;
} // namespace adafac::internal
