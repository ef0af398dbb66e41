#pragma once

#include "kernels/patch_operator.h"

#include <deal.II/base/point.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// The d-linear map from the unit cell to a coarse cell or a patch.
template <int dim>
struct CellMap
{
  static constexpr int n_corners = 1 << dim;

  std::array<dealii::Point<dim>, n_corners> corners;

  dealii::Point<dim> operator()(const dealii::Point<dim> &reference) const
  {
    std::array<dealii::Point<dim>, n_corners> points = corners;
    for (int axis = dim - 1; axis >= 0; --axis)
      for (int c = 0; c < (1 << axis); ++c)
        points[c] += reference[axis] * (points[c + (1 << axis)] - points[c]);
    return points[0];
  }

  /// Row a is the derivative along the reference axis a.
  dealii::Tensor<2, dim> tangents(const dealii::Point<dim> &reference) const
  {
    dealii::Tensor<2, dim> rows;
#pragma GCC unroll 3
    for (int axis = 0; axis < dim; ++axis)
#pragma GCC unroll 8
      for (int c = 0; c < n_corners; ++c)
        if ((c >> axis & 1) == 0)
        {
          double weight = 1;
#pragma GCC unroll 3
          for (int other = 0; other < dim; ++other)
            weight *= other == axis ? 1. : (c >> other & 1) == 1 ? reference[other] : 1. - reference[other];
          rows[axis] += weight * (corners[c | 1 << axis] - corners[c]);
        }
    return rows;
  }

  /// The mean edge length along each reference axis.
  Spacing extents() const
  {
    Spacing lengths{};
    for (int axis = 0; axis < dim; ++axis)
      for (int c = 0; c < n_corners; ++c)
        lengths[axis] += (c >> axis & 1) == 0 ? corners[c].distance(corners[c | 1 << axis]) : 0.;
    for (double &length : lengths)
      length *= 2. / n_corners;
    return lengths;
  }

  /// Whether it is a box whose reference axes point along x, y and z.
  bool is_box() const
  {
    for (int axis = 0; axis < dim; ++axis)
    {
      const double length = corners.back()[axis] - corners[0][axis];
      for (int c = 0; c < n_corners; ++c)
        if (!(std::abs(corners[c][axis] - corners[0][axis] - (c >> axis & 1) * length) < 1e-12 * length))
          return false;
    }
    return true;
  }

  /// Whether a point lies in the bounding box, up to round-off.
  bool may_hold(const dealii::Point<dim> &point) const
  {
    for (int axis = 0; axis < dim; ++axis)
    {
      const auto [low, high] = std::minmax_element(corners.begin(), corners.end(),
                                                   [axis](const auto &a, const auto &b) { return a[axis] < b[axis]; });
      const double margin = 1e-6 * ((*high)[axis] - (*low)[axis]);
      if (point[axis] < (*low)[axis] - margin || point[axis] > (*high)[axis] + margin)
        return false;
    }
    return true;
  }

  template <typename Cell>
  static CellMap of(const Cell &cell)
  {
    CellMap map;
    for (int c = 0; c < n_corners; ++c)
      map.corners[c] = cell->vertex(c);
    return map;
  }
};

/// Which cell of the coarse mesh each cell of a patch lies in.
struct CoarseCellNumbers
{
  /// The number is the sum of `first` and of this over the axes.
  std::uint64_t along(const int axis, const int cell) const { return strides[axis] * ((offsets[axis] + cell) / width); }

  std::uint64_t first = 0;
  std::array<std::uint64_t, 3> offsets{};
  std::array<std::uint64_t, 3> strides{};
  std::uint64_t width = 1;
};

/// Where the vertices and cells of a patch lie. Coordinates count cells from the patch's first vertex.
template <int dim>
struct PatchGeometry
{
  /// Of the cells that are no padding, which only a box can have.
  CellMap<dim> map;
  int size = 1;
  Index cells{};
  bool is_box = false;

  /// The edge lengths of a cell, exact on a box and a mean otherwise.
  Spacing spacing{};

  dealii::types::material_id material = 0;
  CoarseCellNumbers coarse_cells = {};

  /// On a curved patch, all vertices in lexicographic order. Each cell is then d-linear by itself.
  std::shared_ptr<const std::vector<dealii::Point<dim>>> curved = nullptr;

  /// On a box whose cells differ in size, the coordinates of its vertices along each axis. `spacing` is then a mean.
  std::shared_ptr<const std::array<std::vector<double>, dim>> uneven = nullptr;

  bool is_revolved = false;

  /// What integrals over the section take to be those over the body.
  double weight(const dealii::Point<dim> &point) const
  {
    return is_revolved ? 2 * dealii::numbers::PI * std::max(0., point[0]) : 1.;
  }

  /// The edge lengths of a cell of a box.
  Spacing spacing_of(const Index &cell) const
  {
    Spacing lengths = spacing;
    for (int axis = 0; axis < dim && uneven; ++axis)
      lengths[axis] = (*uneven)[axis][cell[axis] + 1] - (*uneven)[axis][cell[axis]];
    return lengths;
  }

  double volume_of(const Index &cell) const
  {
    const Spacing lengths = spacing_of(cell);
    return lengths[0] * lengths[1] * (dim == 3 ? lengths[2] : 1.);
  }

  std::pair<std::array<double, 3>, std::array<double, 3>> bounding_box() const
  {
    std::array<double, 3> lower{{INFINITY, INFINITY, INFINITY}};
    std::array<double, 3> upper{{-INFINITY, -INFINITY, -INFINITY}};
    for (const dealii::Point<dim> &point : curved ? *curved : std::vector(map.corners.begin(), map.corners.end()))
      for (int axis = 0; axis < dim; ++axis)
      {
        lower[axis] = std::min(lower[axis], point[axis]);
        upper[axis] = std::max(upper[axis], point[axis]);
      }
    return {lower, upper};
  }

  /// Whether `map` places all vertices.
  bool is_d_linear() const { return !curved && !uneven; }

  /// `shift` is added along each axis: 0.5 gives the centre of a cell.
  static dealii::Point<dim> coordinates(const Index &index, const double shift = 0.)
  {
    dealii::Point<dim> result;
    for (int axis = 0; axis < dim; ++axis)
      result[axis] = index[axis] + shift;
    return result;
  }

  dealii::Point<dim> point(dealii::Point<dim> at) const
  {
    if (uneven)
    {
      const Index cell = cell_at(at);
      for (int axis = 0; axis < dim; ++axis)
        at[axis] = (cell[axis] + 1 - at[axis]) * (*uneven)[axis][cell[axis]] +
                   (at[axis] - cell[axis]) * (*uneven)[axis][cell[axis] + 1];
      return at;
    }
    if (curved)
    {
      const Index cell = cell_at(at);
      return cell_map(cell)(dealii::Point<dim>(at - coordinates(cell)));
    }
    if (!is_box)
      return map(at / size);
    for (int axis = 0; axis < dim; ++axis)
      at[axis] = at[axis] == cells[axis] ? map.corners.back()[axis] : map.corners[0][axis] + at[axis] * spacing[axis];
    return at;
  }

  dealii::Point<dim> vertex(const Index &index) const
  {
    return curved ? (*curved)[lexicographic(dim, index, 0, size)] : point(coordinates(index));
  }

  /// All of them, in lexicographic order.
  std::vector<dealii::Point<dim>> vertices(const PatchLayout &layout) const
  {
    std::vector<dealii::Point<dim>> points(layout.vertices.size());
    const std::size_t row = layout.size + 1;
    for (std::size_t first = 0; first < points.size(); first += row)
      for (std::size_t x = 0; x < row; ++x)
        if (first > 0 && x > 0 && is_box && !curved)
        {
          // On a box, a row differs from the first one only by where it starts.
          points[first + x] = points[first];
          points[first + x][0] = points[x][0];
        }
        else
          points[first + x] = vertex(layout.vertices[first + x]);
    return points;
  }

  int n_cells() const { return cells[0] * cells[1] * (dim == 3 ? cells[2] : 1); }

  Index cell_at(const dealii::Point<dim> &at) const
  {
    Index cell{};
    for (int axis = 0; axis < dim; ++axis)
      cell[axis] = std::clamp(static_cast<int>(at[axis]), 0, cells[axis] - 1);
    return cell;
  }

  CellMap<dim> cell_map(const Index &cell) const
  {
    CellMap<dim> result;
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      result.corners[c] = vertex(cell + Index{{c & 1, c >> 1 & 1, c >> 2}});
    return result;
  }

  dealii::Point<dim> centre(const Index &cell) const { return point(coordinates(cell, 0.5)); }

  /// Row a is the derivative of the position by the coordinate a.
  dealii::Tensor<2, dim> tangents(const dealii::Point<dim> &at) const
  {
    if (curved)
    {
      const Index cell = cell_at(at);
      return cell_map(cell).tangents(dealii::Point<dim>(at - coordinates(cell)));
    }
    if (!is_box)
      return map.tangents(at / size) / size;
    dealii::Tensor<2, dim> rows;
    const Spacing lengths = uneven ? spacing_of(cell_at(at)) : spacing;
    for (int axis = 0; axis < dim; ++axis)
      rows[axis][axis] = lengths[axis];
    return rows;
  }

  /// The normal of the faces across an axis, towards larger coordinates, with the area of a cell's face for its length.
  dealii::Tensor<1, dim> face_vector(const dealii::Point<dim> &at, const int axis) const
  {
    return dealii::cofactor(tangents(at))[axis];
  }
};
} // namespace adafac::internal
