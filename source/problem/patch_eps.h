#pragma once

#include "kernels/patch_operator.h"
#include "tree/place.h"

#include <adafac/coefficient.h>
#include <adafac/weak_form.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <vector>

namespace adafac::internal
{
/// eps on the cells of a patch, in lexicographic order. It is zero on inactive cells and on padding.
struct PatchEps
{
  /// The same eps on the cells of a mask, of which `n_cells` are no padding.
  static PatchEps constant(double value, const CellMask &active, int n_cells);

  const std::vector<double> &along(const int axis) const { return eps[n_components == 1 ? 0 : axis]; }
  double operator()(const std::size_t cell, const int axis) const { return along(axis)[cell]; }
  bool is_active(const std::size_t cell) const { return eps[0][cell] != 0.; }
  CellMask active_cells() const;

  /// Sets eps at a quadrature point of a cell.
  template <int dim>
  void write_to(QuadraturePoint<dim> &at, const std::size_t cell) const
  {
    for (int axis = 0; axis < dim; ++axis)
      at.coefficient[axis] = (*this)(cell, axis);
    if (!off_diagonal.empty())
      std::copy_n(off_diagonal[cell].begin(), at.off_diagonal.size(), at.off_diagonal.begin());
  }

  /// One component for a scalar eps, or one for each axis.
  int n_components = 1;
  std::array<std::vector<double>, 3> eps;

  /// By cell, xy, xz and yz; empty unless eps is a full tensor.
  std::vector<std::array<double, 3>> off_diagonal;

  /// Over the active cells; infinity and zero if there are none.
  double smallest = INFINITY;
  double largest = 0;

  /// Whether a cell that is no padding has an eps that is not positive.
  bool has_zero = false;
};

/// Where the cells of a patch lie. They are numbered as in a cube of `size` cells along each axis.
struct CellCentres
{
  int size = 1;

  /// By axis, for the cells that are no padding: the coordinate, and what it adds to Sample::cell. In 2D the third
  /// axis has one entry.
  std::array<std::vector<double>, 3> coordinates{{{0.}, {0.}, {0.}}};
  std::array<std::vector<std::uint64_t>, 3> numbers{{{0}, {0}, {0}}};

  dealii::types::material_id material = 0;

  /// If it is given, the other cells get zero.
  const CellMask *active = nullptr;
};

/// What sample_eps() accepts. Anything else is an Error that names the place.
enum class AllowedEps
{
  anything,
  positive_or_inactive,
  positive
};

/// Fills in what CellCentres cannot tell: the centre of a cell that is no box, or the solution there.
template <int dim>
using AmendSample = std::function<void(const Index &cell, Sample<dim> &sample)>;

/// The one way from a Coefficient to the values on a patch. On boxes, a grid file is copied row by row.
template <int dim>
PatchEps sample_eps(const Coefficient<dim> &coefficient,
                    const CellCentres &centres,
                    AllowedEps allowed,
                    const AmendSample<dim> &amend = {});
} // namespace adafac::internal
