// The members of Domain for unstructured meshes.

#include "base/disjoint_sets.h"
#include "mesh/coarse_mesh.h"
#include "mesh/domain.h"

#include <deal.II/base/utilities.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
/// The side of the bounding box that a face lies in, in deal.II's numbering of faces; 2 dim for none. It may be off
/// by `noise`, as far as that is small against the cell.
template <int dim>
unsigned int side_of(const CellMap<dim> &map,
                     const unsigned int face,
                     const dealii::Point<dim> &lower,
                     const dealii::Point<dim> &upper,
                     const double noise)
{
  const Spacing extents = map.extents();
  const double small_against_cell = 1e-2 * *std::min_element(extents.begin(), extents.begin() + dim);
  for (unsigned int side = 0; side < 2 * dim; ++side)
  {
    const unsigned int axis = side / 2;
    const double plane = (side % 2 == 0 ? lower : upper)[axis];
    const double allowed = std::min(noise, small_against_cell) + 1e-14 * std::abs(plane);
    bool inside = true;
    for (unsigned int c = 0; c < map.corners.size(); ++c)
      inside = inside && ((c >> face / 2 & 1U) != face % 2 || std::abs(map.corners[c][axis] - plane) <= allowed);
    if (inside)
      return side;
  }
  return 2 * dim;
}

/// The outward normal at a point of a cell's face.
template <int dim>
dealii::Tensor<1, dim> normal_at(const Domain<dim> &domain, const BoundaryFace &side, const dealii::Point<dim> &at)
{
  const unsigned int face = side.face;
  dealii::Tensor<2, dim> tangents = domain.map_of(side.root).tangents(at);
  if (const CurvedShape<dim> *curved = domain.curved_shape(side.root))
  {
    constexpr double step = 1e-4;
    AxisCoordinates<dim> lattice;
    for (int axis = 0; axis < dim; ++axis)
      lattice[axis] = {std::max(0., at[axis] - step), std::min(1., at[axis] + step)};
    const std::vector<dealii::Point<dim>> points = (*curved)(lattice);
    for (int axis = 0; axis < dim; ++axis)
      tangents[axis] = points[1 << axis] - points[0];
  }
  const dealii::Tensor<1, dim> normal = dealii::cofactor(tangents)[face / 2];
  return (face % 2 == 0 ? -1. : 1.) * normal / normal.norm();
}
} // namespace

template <int dim>
void Domain<dim>::make_from_mesh(const CoarseMesh<dim> &mesh, const bool needs_p4est)
{
  remarks = mesh.remarks;
  warnings = mesh.warnings;
  names_a_coefficient = mesh.names_a_coefficient;
  if (mesh.is_axisymmetric && !is_revolved)
    warnings.push_back(mesh.origin + " has axisymmetric elements, but they are solved as plane ones. Set "
                                     "Domain/Coordinates = axisymmetric.");
  if (std::any_of(mesh.cells.begin(), mesh.cells.end(), [](const auto &cell) { return cell.thickness != 1.; }))
  {
    for (const typename CoarseMesh<dim>::Cell &cell : mesh.cells)
      thickness.push_back(cell.thickness);
    remarks.emplace_back("eps, the source, the reaction and the boundary terms are multiplied by the thickness of "
                         "each section, so the fluxes are those of the whole plate.");
  }
  DisjointSets connected;
  for (std::size_t v = 0; v < mesh.vertices.size(); ++v)
    connected.add();

  vertices = mesh.vertices;
  shapes = mesh.shapes;
  has_curved_cells = !shapes.empty();
  std::vector<Root> roots;
  roots.reserve(mesh.cells.size());
  cells.reserve(mesh.cells.size());
  for (const typename CoarseMesh<dim>::Cell &cell : mesh.cells)
  {
    const CellMap<dim> map = mesh.map_of(cell);
    Root root{{}, map.extents()};
    std::copy(cell.vertices.begin(), cell.vertices.end(), root.vertices.begin());
    for (const unsigned int vertex : cell.vertices)
      connected.unite(static_cast<int>(vertex), static_cast<int>(cell.vertices[0]));
    add_root(root, roots);
    const bool is_box = curved_shape(cells.size()) == nullptr && map.is_box();
    cells.push_back({cell.vertices, is_box, mesh.id_of(mesh.group_lists[cell.group_list]), 0});
  }
  const std::vector<int> of_vertex = connected.numbers();
  std::map<int, unsigned int> components;
  for (std::size_t root = 0; root < roots.size(); ++root)
    cells[root].component = components.try_emplace(of_vertex[roots[root].vertices[0]], components.size()).first->second;
  n_components = components.size();
  const bool is_listed = roots.size() >= CoarseTopology::many_roots && !needs_p4est;
  open_topology = topology = std::make_shared<const CoarseTopology>(
    dim, std::move(roots), BoxInRoot(), is_listed ? order_along_hilbert_curve() : std::vector<unsigned int>());
  find_groups(mesh);
  find_bounding_box();
  find_boundary(mesh);
  name_sides();
  check_node_sets(mesh);
}

template <int dim>
void Domain<dim>::find_groups(const CoarseMesh<dim> &mesh)
{
  std::vector<std::set<std::vector<unsigned int> *>> by_list(mesh.group_lists.size());
  for (unsigned int root = 0; root < cells.size(); ++root)
  {
    const unsigned int list = mesh.cells[root].group_list;
    if (by_list[list].empty())
    {
      by_list[list].insert(&cell_groups[std::to_string(cells[root].material)]);
      for (const int group : mesh.group_lists[list])
        for (const std::string &label : mesh.groups[group].labels())
          by_list[list].insert(&cell_groups[label]);
    }
    for (std::vector<unsigned int> *group : by_list[list])
      group->push_back(root);
  }
}

template <int dim>
std::vector<unsigned int> Domain<dim>::order_along_hilbert_curve() const
{
  std::vector<dealii::Point<dim>> centres(cells.size());
  for (unsigned int root = 0; root < cells.size(); ++root)
    centres[root] = map_of(root)(PatchGeometry<dim>::coordinates({}, 0.5));
  constexpr int n_bits = 36 / dim;
  std::vector<std::pair<std::uint64_t, unsigned int>> positions;
  positions.reserve(cells.size());
  for (const auto &digits : dealii::Utilities::inverse_Hilbert_space_filling_curve(centres, n_bits))
    positions.emplace_back(dealii::Utilities::pack_integers<dim>(digits, n_bits), positions.size());
  std::sort(positions.begin(), positions.end());
  std::vector<unsigned int> order(cells.size());
  std::transform(positions.begin(), positions.end(), order.begin(), [](const auto &entry) { return entry.second; });
  return order;
}

template <int dim>
void Domain<dim>::find_bounding_box()
{
  lower_corner = upper_corner = vertices[cells[0].vertices[0]];
  const auto include = [&](const auto &points) {
    for (const dealii::Point<dim> &point : points)
      for (int axis = 0; axis < dim; ++axis)
      {
        lower_corner[axis] = std::min(lower_corner[axis], point[axis]);
        upper_corner[axis] = std::max(upper_corner[axis], point[axis]);
      }
  };
  AxisCoordinates<dim> lattice;
  lattice.fill({0., 0.25, 0.5, 0.75, 1.});
  for (unsigned int root = 0; root < cells.size(); ++root)
    if (const CurvedShape<dim> *curved = curved_shape(root))
      include((*curved)(lattice));
    else
      include(map_of(root).corners);
}

template <int dim>
void Domain<dim>::find_boundary(const CoarseMesh<dim> &mesh)
{
  for (unsigned int root = 0; root < cells.size(); ++root)
    for (unsigned int face = 0; face < 2 * dim; ++face)
    {
      const bool is_interior =
        topology->valence(topology->part(root, lexicographic(dim, side_of_face(face), -1, 1)).id) > 1;
      std::vector<int> groups;
      if (const auto listed = mesh.face_groups.find({root, face}); listed != mesh.face_groups.end() && has_own_ids)
        std::copy_if(listed->second.begin(), listed->second.end(), std::back_inserter(groups),
                     [&](const int group) { return !is_interior || mesh.node_sets.count(group) == 0; });
      if (is_interior && groups.empty())
        continue;

      BoundaryFace &added = boundary.emplace_back(BoundaryFace{root, face, mesh.id_of(groups), ""});
      added.is_interior = is_interior;
      for (const int group : groups)
      {
        const std::vector<std::string> labels = mesh.groups[group].labels();
        added.groups.insert(added.groups.end(), labels.begin(), labels.end());
        if (labels.size() > 1)
          boundary_names[labels[0]] = labels[1];
      }
    }
}

template <int dim>
void Domain<dim>::name_sides()
{
  // Files in single precision have sides that are a few of its last bits off their plane.
  const double noise = 1e-6 * std::max(lower_corner.norm(), upper_corner.norm());
  std::set<std::string> of_groups;
  for (const BoundaryFace &face : boundary)
    of_groups.insert(face.groups.begin(), face.groups.end());

  for (BoundaryFace &face : boundary)
  {
    if (face.is_interior)
      continue;
    const CellMap<dim> map = map_of(face.root);
    const unsigned int side = side_of(map, face.face, lower_corner, upper_corner, noise);
    face.id = has_own_ids ? face.id : side;

    // A group with the name of a side takes its place.
    const unsigned int nearby = std::min(side, side_of(map, face.face, lower_corner, upper_corner, INFINITY));
    if (nearby == 2 * dim || of_groups.count(side_names[nearby]) > 0)
      continue;
    if (side < 2 * dim)
      face.side = side_names[side];
    else
      doubtful_boundaries[side_names[nearby]] = "leaves out faces that lie just beside its plane, as at " +
                                                format_point(map.corners[face.face % 2 << face.face / 2]) + ".";
  }
}

template <int dim>
void Domain<dim>::check_node_sets(const CoarseMesh<dim> &mesh)
{
  std::map<int, std::set<unsigned int>> on_faces;
  for (const BoundaryFace &face : boundary)
    if (const auto listed = mesh.face_groups.find({face.root, face.face});
        listed != mesh.face_groups.end() && !face.is_interior)
      for (const int group : listed->second)
        for (unsigned int c = 0; c < CellMap<dim>::n_corners && mesh.node_sets.count(group) > 0; ++c)
          if ((c >> face.face / 2 & 1U) == face.face % 2)
            on_faces[group].insert(mesh.cells[face.root].vertices[c]);
  for (const auto &[group, vertices] : mesh.node_sets)
    for (const unsigned int vertex : vertices)
      if (on_faces[group].count(vertex) == 0)
        for (const std::string &label : mesh.groups[group].labels())
          doubtful_boundaries.try_emplace(label, "has nodes that form no face of the boundary, as at " +
                                                   format_point(mesh.vertices[vertex]) + ". They take no condition.");
}

template <int dim>
double Domain<dim>::boundary_turn(const int level) const
{
  // Beyond this angle between two faces, the domain has a corner.
  constexpr double largest_kink = 0.8;
  double largest = 0;
  std::map<unsigned int, std::vector<dealii::Tensor<1, dim>>> at_vertices;
  for (const BoundaryFace &face : boundary)
    for (unsigned int c = 0; c < CellMap<dim>::n_corners && !face.is_interior && lines.empty(); ++c)
      if ((c >> face.face / 2 & 1U) == face.face % 2)
      {
        const dealii::Point<dim> corner = dealii::GeometryInfo<dim>::unit_cell_vertex(c);
        dealii::Point<dim> centre = PatchGeometry<dim>::coordinates({}, 0.5);
        centre[face.face / 2] = corner[face.face / 2];
        const dealii::Tensor<1, dim> normal = normal_at(*this, face, corner);

        // Refinement straightens a curved face, but not the kinks between the faces of a polygon.
        const double within = 2 * (normal - normal_at(*this, face, centre)).norm();
        largest = std::max(largest, curved_shape(face.root) != nullptr ? within / power<double>(k, level) : 0.);
        std::vector<dealii::Tensor<1, dim>> &others = at_vertices[topology->roots[face.root].vertices[c]];
        for (const dealii::Tensor<1, dim> &other : others)
          if (const double kink = (normal - other).norm(); kink < largest_kink)
            largest = std::max(largest, kink);
        others.push_back(normal);
      }
  return largest;
}

template void Domain<2>::make_from_mesh(const CoarseMesh<2> &, bool);
template void Domain<3>::make_from_mesh(const CoarseMesh<3> &, bool);
template double Domain<2>::boundary_turn(int) const;
template double Domain<3>::boundary_turn(int) const;
} // namespace adafac::internal
