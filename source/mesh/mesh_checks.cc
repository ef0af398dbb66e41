#include "mesh/mesh_checks.h"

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
#include <tuple>
#include <utility>

namespace adafac::internal
{
template <int dim>
struct FaceOfCell
{
  FaceOfCell(const CellMap<dim> &map, const unsigned int face)
  {
    const dealii::Point<dim> middle =
      PatchGeometry<dim>::coordinates({}, 0.5) + 0.5 * PatchGeometry<dim>::coordinates(side_of_face(face));
    centre = map(middle);
    outwards = (face % 2 == 0 ? -1. : 1.) * dealii::cofactor(map.tangents(middle))[face / 2];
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
void check_cells(CoarseMesh<dim> &mesh, const std::vector<dealii::CellData<dim>> &cells)
{
  using FaceVertices = std::array<unsigned int, CellMap<dim>::n_corners / 2>;
  std::vector<CellMap<dim>> maps(cells.size());
  std::vector<std::tuple<FaceVertices, unsigned int, unsigned int>> faces;
  for (unsigned int cell = 0; cell < cells.size(); ++cell)
  {
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      maps[cell].corners[c] = mesh.vertices[cells[cell].vertices[c]];
    check_orientation(maps[cell], mesh.origin);
    for (unsigned int face = 0; face < 2 * dim; ++face)
    {
      FaceVertices vertices{};
      for (unsigned int v = 0; v < vertices.size(); ++v)
        vertices[v] = cells[cell].vertices[dealii::GeometryInfo<dim>::face_to_cell_vertices(face, v)];
      std::sort(vertices.begin(), vertices.end());
      faces.emplace_back(vertices, cell, face);
    }
  }
  std::sort(faces.begin(), faces.end());

  // Inverted cells have been turned round, so one that was folded over its neighbour shows by lying on its side.
  std::vector<std::pair<unsigned int, unsigned int>> boundary;
  for (auto first = faces.begin(), last = first; first != faces.end(); first = last)
  {
    const auto &[vertices, cell, face] = *first;
    while (last != faces.end() && std::get<0>(*last) == vertices)
      ++last;
    if (last - first == 1)
    {
      boundary.emplace_back(cell, face);
      continue;
    }
    const FaceOfCell<dim> own(maps[cell], face);
    if (last - first > 2 ||
        own.outwards * FaceOfCell<dim>(maps[std::get<1>(first[1])], std::get<2>(first[1])).outwards > 0.)
      throw Error(mesh.origin + " has an inverted cell that overlaps its neighbour at " + format_point(own.centre) +
                  ".");
  }

  if (const std::optional<dealii::Point<dim>> crack = find_crack(maps, boundary))
    mesh.warnings.push_back(mesh.origin + " has cells that touch or overlap at " + format_point(*crack) +
                            " but share no face, so no flux passes there. Unless that is a crack, join the parts: in "
                            "Gmsh with Coherence or BooleanFragments.");
}

template void check_cells(CoarseMesh<2> &, const std::vector<dealii::CellData<2>> &);
template void check_cells(CoarseMesh<3> &, const std::vector<dealii::CellData<3>> &);
} // namespace adafac::internal
