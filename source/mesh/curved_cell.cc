#include "mesh/curved_cell.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <algorithm>
#include <bitset>
#include <map>
#include <memory>
#include <typeinfo>
#include <utility>

namespace adafac::internal
{
template <int dim>
using SharedManifold = std::shared_ptr<const dealii::Manifold<dim>>;

/// Transfinite interpolation of a cell's corners, edges and faces, each of which may have a manifold.
template <int dim>
class ManifoldShape
{
public:
  std::vector<dealii::Point<dim>> operator()(const AxisCoordinates<dim> &lattice) const
  {
    // The blend needs the projections onto the rim, so both ends join the lattice. They come first.
    Table table;
    Index last{};
    for (int axis = 0; axis < dim; ++axis)
    {
      table.coordinates[axis] = {0., 1.};
      table.coordinates[axis].insert(table.coordinates[axis].end(), lattice[axis].begin(), lattice[axis].end());
      last[axis] = static_cast<int>(table.coordinates[axis].size()) - 1;
    }
    std::vector<dealii::Point<dim>> points;
    for (const Index &index : index_box({}, last))
    {
      table.points.push_back(evaluate(table, index));
      if (*std::min_element(index.begin(), index.begin() + dim) >= 2)
        points.push_back(table.points.back());
    }
    return points;
  }

  CellMap<dim> map;

  /// By part; null where it is flat.
  std::array<SharedManifold<dim>, power(3, dim)> manifolds;

private:
  struct Table
  {
    const dealii::Point<dim> &at(const Index &index) const
    {
      std::size_t position = 0;
      for (int axis = dim - 1; axis >= 0; --axis)
        position = position * coordinates[axis].size() + index[axis];
      return points[position];
    }

    AxisCoordinates<dim> coordinates;
    std::vector<dealii::Point<dim>> points;
  };

  /// Calls action(point, weight) for the projections of a point to both ends of some axes.
  template <typename Action>
  static void project(const Table &table, const Index &index, const unsigned int axes, const Action &action)
  {
    for (unsigned int ends = 0; ends <= axes; ++ends)
      if ((ends & ~axes) == 0)
      {
        Index projection = index;
        double weight = 1;
        for (int axis = 0; axis < dim; ++axis)
          if ((axes >> axis & 1U) != 0)
          {
            const double x = table.coordinates[axis][index[axis]];
            projection[axis] = static_cast<int>(ends >> axis & 1U);
            weight *= projection[axis] == 1 ? x : 1. - x;
          }
        action(table.at(projection), weight);
      }
  }

  dealii::Point<dim> evaluate(const Table &table, const Index &index) const
  {
    Index on_rim = index;
    Index side{};
    unsigned int free_axes = 0;
    for (int axis = 0; axis < dim; ++axis)
      if (const double x = table.coordinates[axis][index[axis]]; x == 0. || x == 1.)
      {
        on_rim[axis] = static_cast<int>(x);
        side[axis] = 2 * on_rim[axis] - 1;
      }
      else
        free_axes |= 1U << axis;
    if (on_rim != index)
      return table.at(on_rim);
    if (free_axes == 0)
      return map.corners[lexicographic(dim, index, 0, 1)];

    if (const SharedManifold<dim> &manifold = manifolds[lexicographic(dim, side, -1, 1)])
    {
      std::vector<dealii::Point<dim>> corners;
      std::vector<double> weights;
      project(table, index, free_axes, [&](const dealii::Point<dim> &corner, const double weight) {
        corners.push_back(corner);
        weights.push_back(weight);
      });
      return corners.size() == 2 ? manifold->get_intermediate_point(corners[0], corners[1], weights[1])
                                 : manifold->get_new_point(corners, weights);
    }

    dealii::Point<dim> blend;
    for (unsigned int axes = 1; axes <= free_axes; ++axes)
      if ((axes & ~free_axes) == 0)
      {
        const double sign = std::bitset<dim>(axes).count() % 2 == 1 ? 1. : -1.;
        project(table, index, axes,
                [&](const dealii::Point<dim> &point, const double weight) { blend += sign * weight * point; });
      }
    return blend;
  }
};

template <int dim>
CurvedShape<dim> polynomial_shape(const int degree, std::vector<dealii::Point<dim>> nodes)
{
  static const std::array bases{dealii::Polynomials::LagrangeEquidistant::generate_complete_basis(2),
                                dealii::Polynomials::LagrangeEquidistant::generate_complete_basis(3)};
  return [&basis = bases.at(degree - 2), nodes = std::move(nodes)](const AxisCoordinates<dim> &lattice) {
    // One axis after another, each of which goes from the nodes' values to the lattice's.
    std::vector<dealii::Point<dim>> points = nodes;
    std::size_t stride = 1;
    for (const std::vector<double> &coordinates : lattice)
    {
      std::vector<dealii::Point<dim>> next;
      next.reserve(points.size() / basis.size() * coordinates.size());
      for (std::size_t first = 0; first < points.size(); first += basis.size() * stride)
        for (const double x : coordinates)
        {
          const std::size_t start = next.size();
          next.insert(next.end(), &points[first], &points[first] + stride);
          for (std::size_t node = 1; node < basis.size(); ++node)
          {
            const double weight = basis[node].value(x);
            for (std::size_t i = 0; i < stride; ++i)
              next[start + i] += weight * (points[first + node * stride + i] - points[first + i]);
          }
        }
      points = std::move(next);
      stride *= coordinates.size();
    }
    return points;
  };
}

template CurvedShape<2> polynomial_shape<2>(int, std::vector<dealii::Point<2>>);
template CurvedShape<3> polynomial_shape<3>(int, std::vector<dealii::Point<3>>);

template <int dim>
std::vector<CurvedShape<dim>> shapes_from_manifolds(const dealii::Triangulation<dim, dim> &mesh)
{
  // We blend by ourselves, which is what TransfiniteInterpolationManifold would do by Newton's method.
  std::map<dealii::types::manifold_id, SharedManifold<dim>> copies;
  for (const auto id : mesh.get_manifold_ids())
    if (id != dealii::numbers::flat_manifold_id)
      if (const dealii::Manifold<dim> &manifold = mesh.get_manifold(id);
          typeid(manifold) != typeid(dealii::FlatManifold<dim>) &&
          typeid(manifold) != typeid(dealii::TransfiniteInterpolationManifold<dim>))
        copies[id] = manifold.clone();

  using Shapes = dealii::GeometryInfo<dim>;
  const std::vector<Index> corners = index_range(dim, 0, 1);
  std::vector<CurvedShape<dim>> shapes(mesh.n_cells(0));
  for (const auto &cell : mesh.cell_iterators_on_level(0))
  {
    ManifoldShape<dim> shape{CellMap<dim>::of(cell), {}};
    bool is_curved = false;
    const auto attach = [&](const dealii::types::manifold_id id, const unsigned int first, const unsigned int last) {
      const SharedManifold<dim> &manifold = copies[id];
      shape.manifolds[lexicographic(dim, corners[first] + corners[last], 0, 2)] = manifold;
      is_curved = is_curved || manifold;
    };
    attach(cell->manifold_id(), 0, Shapes::vertices_per_cell - 1);
    for (const unsigned int f : cell->face_indices())
      attach(cell->face(f)->manifold_id(), Shapes::face_to_cell_vertices(f, 0),
             Shapes::face_to_cell_vertices(f, Shapes::vertices_per_face - 1));
    for (const unsigned int l : cell->line_indices())
      attach(cell->line(l)->manifold_id(), Shapes::line_to_cell_vertices(l, 0), Shapes::line_to_cell_vertices(l, 1));
    if (is_curved)
      shapes[cell->index()] = std::move(shape);
  }
  return shapes;
}

template std::vector<CurvedShape<2>> shapes_from_manifolds<2>(const dealii::Triangulation<2> &);
template std::vector<CurvedShape<3>> shapes_from_manifolds<3>(const dealii::Triangulation<3> &);
} // namespace adafac::internal
