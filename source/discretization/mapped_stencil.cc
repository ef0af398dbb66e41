#include "discretization/mapped_stencil.h"

#include "problem/expression.h"

#include <adafac/error.h>

#include <deal.II/base/quadrature_lib.h>

#include <numeric>
#include <string>
#include <utility>

namespace adafac::internal
{
namespace
{
template <int dim>
[[noreturn]] void refuse_form(const std::string &fault, const dealii::Point<dim> &point)
{
  throw Error("The weak form is not " + fault + " at " + format_point(point) +
              ". adafac solves symmetric, positive problems only.");
}
} // namespace

template <int dim>
MappedStencil<dim>::MappedStencil(const PatchLayout &layout, const WeakForm<dim> *form, Weight weight)
  : stencil(Array::per_patch(layout.stencil_length))
  , layout(layout)
  , form(form)
  , weight(std::move(weight))
{
  // A later corner lies in a direction of the upper half, whose coupling is stored at the earlier one.
  for (int i = 0; i < n_corners; ++i)
    for (int j = i; j < n_corners; ++j)
      coupling_offsets[i][j] = layout.coupling_slot({}, layout.corners[j] - layout.corners[i]);
}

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
  Assert(within(cell, 0, layout.size - 1), dealii::ExcMessage("The cell is not in the patch."));
  static const dealii::QGauss<dim> quadrature(2);
  for (int c = 1; c < n_corners; ++c)
    for (int axis = 0; axis < dim; ++axis)
      kernel.edges[c][axis] = map.corners[c][axis] - map.corners[0][axis];
  kernel.has_reaction = form != nullptr || at.reaction != 0.;
  kernel.reaction.fill(at.reaction);
  for (int i = 0; i < dim; ++i)
    for (int j = 0; j < dim; ++j)
      kernel.eps[i][j].fill(i == j ? at.coefficient[i] : at.off_diagonal[i + j - 1]);
  for (int q = 0; q < n_corners && (form != nullptr || weight); ++q)
  {
    at.point = map(quadrature.point(q));
    const double factor = weight ? weight(at.point) : 1.;
    const dealii::Tensor<2, dim> tensor = form != nullptr ? conductivity(at) : dealii::Tensor<2, dim>();
    for (int i = 0; i < dim; ++i)
      for (int j = 0; j < dim; ++j)
        kernel.eps[i][j][q] = factor * (form != nullptr ? tensor[i][j] : kernel.eps[i][j][q]);
    kernel.reaction[q] = factor * (form != nullptr ? form->value_term(at, 1.) : at.reaction);
  }
  if (!kernel.compute())
    throw Error("The cell at " + format_point(map.corners[0]) +
                " is inverted. If the mesh is curved there, its coarse cells are too large for the curvature.");
  const std::array<double, n_corners> &first_row = kernel.matrix[0];
  if (!(first_row[0] >= std::accumulate(first_row.begin() + 1, first_row.end(), 0.)))
    refuse_form("positive", map.corners[0]);
  add_element(cell, kernel.matrix);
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
  for (int i = 0; i < n_corners; ++i)
  {
    double *at_corner = &stencil[layout.weight_slots[layout.vertex_number(cell + layout.corners[i])]];
    for (int j = i; j < n_corners; ++j)
      at_corner[coupling_offsets[i][j]] += element[i][j];
  }
}

template class MappedStencil<2>;
template class MappedStencil<3>;
} // namespace adafac::internal
