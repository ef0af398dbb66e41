#include "mesh/mesh_checks.h"

#include "base/key_numbers.h"
#include "problem/expression.h"
#include "tree/coarse_topology.h"

#include <adafac/error.h>

#include <deal.II/base/bounding_box.h>
#include <deal.II/boost_adaptors/bounding_box.h>
#include <deal.II/numerics/rtree.h>

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
template <int dim>
dealii::Point<dim> middle_of(const unsigned int face)
{
  return PatchGeometry<dim>::coordinates({}, 0.5) + 0.5 * PatchGeometry<dim>::coordinates(side_of_face(face));
}

/// Outwards, of any length.
template <int dim>
dealii::Tensor<1, dim> normal_of(const CellMap<dim> &map, const unsigned int face)
{
  const dealii::Tensor<2, dim> tangents = map.tangents(middle_of<dim>(face));
  const unsigned int axis = face / 2;
  if constexpr (dim == 2)
    return (face % 2 == axis ? -1. : 1.) * dealii::cross_product_2d(tangents[1 - axis]);
  else
    return (face % 2 == 0 ? -1. : 1.) * dealii::cross_product_3d(tangents[(axis + 1) % 3], tangents[(axis + 2) % 3]);
}

template <int dim>
struct FaceOfCell
{
  FaceOfCell(const CellMap<dim> &map, const unsigned int face)
    : centre(map(middle_of<dim>(face)))
    , outwards(normal_of(map, face))
  {
    outwards /= outwards.norm();
  }

  dealii::Point<dim> centre;
  dealii::Tensor<1, dim> outwards;
};

namespace
{
/// The Jacobian of a trilinear map can change sign between the corners, hence a finer grid of test points.
template <int dim>
void check_orientation(const CellMap<dim> &map, const std::string &origin)
{
  static const std::vector<Index> test_points = index_range(dim, 0, 2);
  const Spacing extents = map.extents();
  const double volume = std::accumulate(extents.begin(), extents.begin() + dim, 1., std::multiplies<>());
  for (const Index &index : test_points)
    if (const auto reference = PatchGeometry<dim>::coordinates(index) / 2;
        !(dealii::determinant(map.tangents(reference)) > 1e-12 * volume))
      throw Error(origin + " has an inverted, flat or non-convex cell at " + format_point(map(reference)) +
                  ". Every cell needs a positive Jacobian.");
}

/// A point just outside a boundary face that lies in another cell, if there is one.
template <int dim>
std::optional<dealii::Point<dim>> find_crack(const std::vector<CellMap<dim>> &maps,
                                             const std::vector<std::pair<unsigned int, unsigned int>> &boundary)
{
  std::vector<std::pair<dealii::BoundingBox<dim>, unsigned int>> boxes;
  boxes.reserve(boundary.size());
  for (const auto &[cell, face] : boundary)
    boxes.emplace_back(dealii::BoundingBox<dim>(maps[cell].corners), cell);
  const auto tree = dealii::pack_rtree(boxes);

  // A gap below this share of the cell is none that a user would have drawn.
  constexpr double hair = 1e-4;
  for (const auto &[cell, face] : boundary)
  {
    const FaceOfCell<dim> own(maps[cell], face);
    const Spacing extents = maps[cell].extents();
    const dealii::Point<dim> beyond =
      own.centre + hair * *std::min_element(extents.begin(), extents.begin() + dim) * own.outwards;
    for (auto box = tree.qbegin(boost::geometry::index::intersects(beyond)); box != tree.qend(); ++box)
    {
      bool is_inside = true;
      for (unsigned int side = 0; side < 2 * dim && is_inside; ++side)
      {
        const FaceOfCell<dim> wall(maps[box->second], side);
        is_inside = wall.outwards * (beyond - wall.centre) <= 0.;
      }
      if (is_inside)
        return own.centre;
    }
  }
  return std::nullopt;
}
} // namespace

template <int dim>
void check_cells(CoarseMesh<dim> &mesh)
{
  const std::vector<typename CoarseMesh<dim>::Cell> &cells = mesh.cells;
  using FaceVertices = std::array<unsigned int, CellMap<dim>::n_corners / 2>;
  std::vector<CellMap<dim>> maps(cells.size());
  KeyNumbers<FaceVertices> numbers(mesh.vertices.size());
  struct Face
  {
    unsigned int cell;
    unsigned int face;
    bool is_shared;
  };
  std::vector<Face> faces;
  for (unsigned int cell = 0; cell < cells.size(); ++cell)
  {
    maps[cell] = mesh.map_of(cells[cell]);
    check_orientation(maps[cell], mesh.origin);
  }
  for (unsigned int cell = 0; cell < cells.size(); ++cell)
    for (unsigned int face = 0; face < 2 * dim; ++face)
    {
      FaceVertices vertices{};
      for (unsigned int v = 0; v < vertices.size(); ++v)
        vertices[v] = cells[cell].vertices[dealii::GeometryInfo<dim>::face_to_cell_vertices(face, v)];
      std::sort(vertices.begin(), vertices.end());
      const std::size_t number = numbers.number_of(vertices, vertices.back());
      if (number == faces.size())
      {
        faces.push_back({cell, face, false});
        continue;
      }

      // Inverted cells have been turned round, so one that was folded over its neighbour shows by lying on its side.
      Face &first = faces[number];
      if (std::exchange(first.is_shared, true) ||
          normal_of(maps[cell], face) * normal_of(maps[first.cell], first.face) > 0.)
        throw Error(mesh.origin + " has an inverted cell that overlaps its neighbour at " +
                    format_point(FaceOfCell<dim>(maps[cell], face).centre) + ".");
    }

  std::vector<std::pair<unsigned int, unsigned int>> boundary;
  for (const auto &[cell, face, is_shared] : faces)
    if (!is_shared)
      boundary.emplace_back(cell, face);
  if (const std::optional<dealii::Point<dim>> crack = find_crack(maps, boundary))
    mesh.warnings.push_back(mesh.origin + " has cells that touch or overlap at " + format_point(*crack) +
                            " but share no face, so no flux passes there. Unless that is a crack, join the parts: in "
                            "Gmsh with Coherence or BooleanFragments.");
}

template void check_cells(CoarseMesh<2> &);
template void check_cells(CoarseMesh<3> &);
} // namespace adafac::internal
