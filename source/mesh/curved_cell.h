#pragma once

#include "mesh/geometry.h"

#include <array>
#include <functional>
#include <vector>

namespace dealii
{
template <int dim, int spacedim>
class Triangulation;
}

namespace adafac::internal
{
/// Coordinates in [0, 1] along each axis of the unit cell.
template <int dim>
using AxisCoordinates = std::array<std::vector<double>, dim>;

/// The shape of a coarse cell that is not d-linear. It maps a lattice, and returns the points with x running fastest.
template <int dim>
using CurvedShape = std::function<std::vector<dealii::Point<dim>>(const AxisCoordinates<dim> &)>;

/// The polynomial of a degree along each axis through (degree + 1)^dim equidistant nodes, in lexicographic order.
template <int dim>
CurvedShape<dim> polynomial_shape(int degree, std::vector<dealii::Point<dim>> nodes);

/// For each cell of an unrefined mesh, the shape that its manifolds give it, or nothing if they are all flat. Faces and
/// interiors without a manifold blend their rims. The shapes keep copies of the manifolds.
template <int dim>
std::vector<CurvedShape<dim>> shapes_from_manifolds(const dealii::Triangulation<dim, dim> &mesh);

/// The coordinates of a point in the unit cell. They lie outside it, or are not finite, if the cell does not hold it.
template <int dim>
dealii::Point<dim> invert_map(const CellMap<dim> &map, const dealii::Point<dim> &point);

template <int dim>
dealii::Point<dim> invert_shape(const CurvedShape<dim> &shape, const dealii::Point<dim> &point);
} // namespace adafac::internal
