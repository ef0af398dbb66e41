#pragma once

#include "kernels/mapped_element.h"
#include "mesh/geometry.h"

#include <adafac/weak_form.h>

#include <array>
#include <functional>

namespace adafac::internal
{
/// Adds up the element matrices of d-linear cells of any shape, with two Gauss points per axis.
template <int dim>
class MappedStencil
{
public:
  /// `form` is null for the standard one. `weight`, if any, multiplies it at each point.
  using Weight = std::function<double(const dealii::Point<dim> &)>;
  MappedStencil(const PatchLayout &layout, const WeakForm<dim> *form, Weight weight = {});

  /// The point in `coefficients` is ignored. Throws an Error if the cell is inverted, or the form is not symmetric and
  /// positive.
  void add_cell(const Index &cell, const CellMap<dim> &map, QuadraturePoint<dim> coefficients);

  /// Adds (a u, v) on a face of a cell, in deal.II's numbering, with a taken at the face's centre.
  void add_face(const Index &cell,
                const CellMap<dim> &map,
                unsigned int face,
                const std::function<double(const dealii::Point<dim> &)> &a);

  Array stencil;

private:
  static constexpr int n_corners = CellMap<dim>::n_corners;

  /// The entries above the diagonal, and the row sums on it.
  using Element = std::array<std::array<double, n_corners>, n_corners>;

  dealii::Tensor<2, dim> conductivity(const QuadraturePoint<dim> &at) const;
  void add_element(const Index &cell, const Element &element);

  const PatchLayout &layout;
  const WeakForm<dim> *const form;
  const Weight weight;
  MappedElement<dim> kernel;
  std::array<std::array<int, n_corners>, n_corners> coupling_offsets{};
};
} // namespace adafac::internal
