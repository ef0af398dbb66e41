#include "mesh/curved_cell.h"

#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <numeric>
#include <vector>

namespace adafac::internal
{
template <int dim>
dealii::Point<dim> invert_map(const CellMap<dim> &map, const dealii::Point<dim> &point)
{
  // deal.II's tolerances suit a cell near the origin whose edges have length one.
  const dealii::Tensor<2, dim> normalise = dealii::invert(map.tangents(PatchGeometry<dim>::coordinates({}, 0.5)));
  std::vector<dealii::Point<dim>> corners;
  for (const dealii::Point<dim> &corner : map.corners)
    corners.emplace_back((corner - map.corners[0]) * normalise);
  const dealii::Point<dim> normalised((point - map.corners[0]) * normalise);

  dealii::CellData<dim> cell;
  std::iota(cell.vertices.begin(), cell.vertices.end(), 0);
  dealii::Triangulation<dim> single;
  single.create_triangulation(corners, {cell}, {});
  dealii::Point<dim> reference;
  dealii::MappingQ<dim>(1).transform_points_real_to_unit_cell(single.begin(), {&normalised, 1}, {&reference, 1});
  return reference;
}

template <int dim>
dealii::Point<dim> invert_shape(const CurvedShape<dim> &shape, const dealii::Point<dim> &point)
{
  // Newton's method with difference quotients, since a shape is no deal.II Mapping. Only its last step may leave the
  // cell.
  constexpr double difference = 1e-5;
  constexpr int n_steps = 20;
  dealii::Point<dim> inside = PatchGeometry<dim>::coordinates({}, 0.5);
  dealii::Point<dim> reference;
  for (int step = 0; step < n_steps; ++step)
  {
    AxisCoordinates<dim> lattice;
    for (int axis = 0; axis < dim; ++axis)
      lattice[axis] = {inside[axis], inside[axis] + (inside[axis] < 0.5 ? difference : -difference)};
    const std::vector<dealii::Point<dim>> points = shape(lattice);
    dealii::Tensor<2, dim> tangents;
    for (int axis = 0; axis < dim; ++axis)
      tangents[axis] = (points[1 << axis] - points[0]) / (lattice[axis][1] - lattice[axis][0]);
    if (!(dealii::determinant(tangents) > 0.))
      return PatchGeometry<dim>::coordinates({}, NAN);
    reference = inside + (point - points[0]) * dealii::invert(tangents);
    inside = dealii::GeometryInfo<dim>::project_to_unit_cell(reference);
  }
  return reference;
}

template dealii::Point<2> invert_map(const CellMap<2> &, const dealii::Point<2> &);
template dealii::Point<3> invert_map(const CellMap<3> &, const dealii::Point<3> &);
template dealii::Point<2> invert_shape<2>(const CurvedShape<2> &, const dealii::Point<2> &);
template dealii::Point<3> invert_shape<3>(const CurvedShape<3> &, const dealii::Point<3> &);
} // namespace adafac::internal
