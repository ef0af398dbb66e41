#include "mesh/coarse_mesh.h"

#include "base/key_numbers.h"
#include "base/text.h"
#include "mesh/cell_elements.h"
#include "mesh/mesh_checks.h"

#include <deal.II/grid/grid_tools.h>

#include <bitset>
#include <set>
#include <unordered_map>

namespace adafac::internal
{
/// A quadrilateral or hexahedron within an element. Each corner is the centre of some of the element's corners.
template <int dim>
struct CellInElement
{
  static constexpr int n_corners = CellMap<dim>::n_corners;

  static CellInElement whole()
  {
    CellInElement cell;
    for (unsigned int c = 0; c < n_corners; ++c)
      cell.corners[c] = 1U << (c ^ (c >> 1U & 1U));
    return cell;
  }

  static CellInElement at_corner(const ElementShape shape, const int corner)
  {
    const std::vector<int> neighbours = ElementGeometry::neighbours(shape, corner);
    CellInElement cell;
    for (unsigned int c = 0; c < n_corners; ++c)
    {
      unsigned int some = 1U << corner;
      for (int axis = 0; axis < dim; ++axis)
        some |= (c >> axis & 1U) << neighbours[axis];
      cell.corners[c] = ElementGeometry::span(shape, some);
    }
    return cell;
  }

  /// Follows the cell's vertices into another order, and puts them in it.
  template <typename Order>
  void renumber(const Order &order, std::array<unsigned int, n_corners> &vertices)
  {
    const std::array<CornerSet, n_corners> before = corners;
    for (unsigned int c = 0; c < n_corners; ++c)
      corners[c] = before[std::find(vertices.begin(), vertices.end(), order[c]) - vertices.begin()];
    std::copy_n(order.begin(), n_corners, vertices.begin());
  }

  /// The element's face that a face of the cell lies in, or all its corners.
  CornerSet face_of(const unsigned int face) const
  {
    CornerSet some = 0;
    for (unsigned int c = 0; c < n_corners; ++c)
      some |= (c >> face / 2 & 1U) == face % 2 ? corners[c] : 0;
    return some;
  }

  dealii::Point<dim> point(const ElementGeometry &geometry, const dealii::Point<dim> &reference) const
  {
    ElementGeometry::Weights weights{};
    for (unsigned int c = 0; c < n_corners; ++c)
    {
      const double share = dealii::GeometryInfo<dim>::d_linear_shape_function(reference, c);
      const ElementGeometry::Weights centre = ElementGeometry::centre_of(corners[c]);
      for (std::size_t i = 0; i < weights.size(); ++i)
        weights[i] += share * centre[i];
    }
    const ElementGeometry::Point in_space = geometry(weights);
    dealii::Point<dim> result;
    std::copy_n(in_space.begin(), dim, &result[0]);
    return result;
  }

  /// The element's map has at most its own degree along each axis of the cell, so these points hold all of it.
  CurvedShape<dim> shape(const ElementGeometry &geometry) const
  {
    std::vector<dealii::Point<dim>> nodes;
    for (const Index &index : index_range(dim, 0, geometry.degree))
      nodes.push_back(point(geometry, PatchGeometry<dim>::coordinates(index) / geometry.degree));
    return polynomial_shape<dim>(geometry.degree, std::move(nodes));
  }

  std::array<CornerSet, n_corners> corners{};
};

namespace
{
/// Swapping the first two axes keeps the directions of the edges. Reversing the first keeps a box a box.
template <std::size_t n>
std::array<unsigned int, n> mirrored(const std::array<unsigned int, n> &vertices, const bool keeps_directions)
{
  std::array<unsigned int, n> result{};
  for (unsigned int c = 0; c < n; ++c)
    result[c] = vertices[keeps_directions ? (c & 4U) | (c & 1U) << 1U | (c & 2U) >> 1U : c ^ 1U];
  return result;
}

std::string describe_split(const std::map<ElementShape, std::size_t> &counts, const std::size_t n_cells, const int dim)
{
  const std::array names{"", "", "triangles", "quadrilaterals", "tetrahedra", "hexahedra", "prisms"};
  std::vector<std::string> pieces;
  pieces.reserve(counts.size());
  for (const auto &[shape, count] : counts)
    pieces.push_back(concatenate(count, " ", names[static_cast<std::size_t>(shape)]));
  return concatenate("The file's ", join(pieces, " and "), " are split into ", n_cells,
                     dim == 2 ? " quadrilaterals." : " hexahedra.");
}
} // namespace

/// The groups of the elements on a face, and of the node sets that hold all its corners.
class FaceGroups
{
public:
  FaceGroups(const CellElements &elements, const MeshDescription &description)
    : of_faces(elements.face_groups)
  {
    for (const auto &[corners, groups] : of_faces)
      unmatched.insert(corners);
    for (const auto &[group, nodes] : description.node_sets)
      for (const MeshDescription::NodeLabel node : nodes)
        of_nodes[node].insert(group);
  }

  std::vector<int> find(const CellElements::Corners &corners)
  {
    unmatched.erase(corners);
    const auto listed = of_faces.find(corners);
    std::vector<int> groups = listed == of_faces.end() ? std::vector<int>() : listed->second;
    if (const auto first = of_nodes.find(corners[0]); first != of_nodes.end())
      for (const int group : first->second)
        if (std::all_of(corners.begin(), corners.end(), [&](const MeshDescription::NodeLabel node) {
              return of_nodes.count(node) > 0 && of_nodes.at(node).count(group) > 0;
            }))
          groups.push_back(group);
    return groups;
  }

  /// The labels of the groups with an element that is no face of a cell.
  std::set<std::string> stray_groups(const std::vector<MeshGroup> &groups) const
  {
    std::set<std::string> labels;
    for (const CellElements::Corners &corners : unmatched)
      for (const int group : of_faces.at(corners))
        for (const std::string &label : groups[group].labels())
          labels.insert(quote(label));
    return labels;
  }

private:
  const std::map<CellElements::Corners, std::vector<int>> &of_faces;
  std::set<CellElements::Corners> unmatched;
  std::unordered_map<MeshDescription::NodeLabel, std::set<int>> of_nodes;
};

template <int dim>
CoarseMesh<dim>::CoarseMesh(const MeshDescription &description)
  : origin(description.origin)
  , groups(description.groups)
  , warnings(description.warnings)
  , names_a_coefficient(description.names_a_coefficient)
  , is_axisymmetric(description.is_axisymmetric)
{
  const CellElements given(description, dim);
  const ElementShape cube = dim == 2 ? ElementShape::quadrilateral : ElementShape::hexahedron;
  const bool is_split = given.counts.size() > 1 || given.counts.count(cube) == 0;

  std::map<ElementShape, std::vector<CellInElement<dim>>> cells_of_shapes;
  std::size_t n_cells = 0;
  for (const auto &[shape, count] : given.counts)
  {
    for (int corner = 0; corner < (is_split ? n_corners_of(shape) : 1); ++corner)
      cells_of_shapes[shape].push_back(is_split ? CellInElement<dim>::at_corner(shape, corner)
                                                : CellInElement<dim>::whole());
    n_cells += count * cells_of_shapes[shape].size();
  }

  KeyNumbers<CellElements::Corners> numbers(n_cells + n_cells / 4);
  std::map<std::vector<int>, unsigned int> list_numbers;
  std::vector<std::pair<const CellElements::Element *, CellInElement<dim>>> parts;
  parts.reserve(n_cells);
  cells.reserve(n_cells);
  for (const CellElements::Element &element : given.elements)
  {
    const unsigned int list = list_numbers.try_emplace(element.groups, group_lists.size()).first->second;
    if (list == group_lists.size())
      group_lists.push_back(element.groups);
    for (CellInElement<dim> part : cells_of_shapes[element.shape])
    {
      Cell &cell = cells.emplace_back(Cell{{}, list, element.thickness});
      for (unsigned int c = 0; c < cell.vertices.size(); ++c)
      {
        const CellElements::Corners around = element.corners_in(part.corners[c]);
        cell.vertices[c] = numbers.number_of(around);
        if (cell.vertices[c] < vertices.size())
          continue;
        const ElementGeometry::Point point = around.size() == 1
                                               ? description.nodes.at(around[0])
                                               : element.geometry(ElementGeometry::centre_of(part.corners[c]));
        std::copy_n(point.begin(), dim, &vertices.emplace_back()[0]);
      }
      if (dealii::determinant(map_of(cell).tangents(PatchGeometry<dim>::coordinates({}, 0.5))) < 0.)
        part.renumber(mirrored(cell.vertices, is_split), cell.vertices);
      parts.emplace_back(&element, part);
    }
  }
  if (is_split)
    remarks.push_back(describe_split(given.counts, cells.size(), dim));
  check_cells(*this);

  // deal.II's triangulations need the cells to agree on the direction of each edge. Those of a split all lead from the
  // corners of the element towards its centre.
  std::vector<dealii::CellData<dim>> ordered(is_split ? 0 : cells.size());
  for (std::size_t number = 0; number < ordered.size(); ++number)
    std::copy(cells[number].vertices.begin(), cells[number].vertices.end(), ordered[number].vertices.begin());
  if (!is_split)
    dealii::GridTools::consistently_order_cells(ordered);

  FaceGroups of_faces(given, description);
  for (unsigned int number = 0; number < cells.size(); ++number)
  {
    auto &[element, part] = parts[number];
    if (!is_split)
      part.renumber(ordered[number].vertices, cells[number].vertices);
    if (element->geometry.degree > 1)
    {
      shapes.resize(cells.size());
      shapes[number] = part.shape(element->geometry);
    }
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (const CornerSet some = part.face_of(face); std::bitset<8>(some).count() < element->corners.size())
        if (std::vector<int> found = of_faces.find(element->corners_in(some)); !found.empty())
          face_groups[{number, face}] = std::move(found);
  }
  for (const auto &[group, nodes] : description.node_sets)
  {
    std::vector<unsigned int> &own = node_sets[group];
    for (const MeshDescription::NodeLabel node : nodes)
      if (const int corner = numbers.find({node}); corner >= 0)
        own.push_back(corner);
  }
  if (const std::set<std::string> stray = of_faces.stray_groups(groups); !stray.empty())
    warnings.push_back(origin + " has elements in " + join({stray.begin(), stray.end()}, ", ") +
                       " that are no faces of its cells, and so take no condition. In Gmsh, embed a curve or surface "
                       "that lies inside another.");
}

template <int dim>
CoarseMesh<dim>::CoarseMesh(const dealii::Triangulation<dim, dim> &mesh, std::string name)
  : origin(std::move(name))
  , vertices(mesh.get_vertices())
{
  require(mesh.n_cells() != 0 && mesh.all_reference_cells_are_hyper_cube() && mesh.get_periodic_face_map().empty() &&
            mesh.n_global_coarse_cells() == mesh.n_cells(0),
          origin, " must consist of quadrilaterals or hexahedra that every rank knows, and not be periodic.");
  if (mesh.n_global_levels() > 1)
    throw Error(origin + " is refined. Pass it unrefined and set Mesh/Initial level, or flatten it with "
                         "GridGenerator::flatten_triangulation().");

  MeshDescription of_ids;
  shapes = shapes_from_manifolds<dim>(mesh);
  if (std::none_of(shapes.begin(), shapes.end(), [](const CurvedShape<dim> &shape) { return shape != nullptr; }))
    shapes.clear();
  for (const auto &cell : mesh.cell_iterators_on_level(0))
  {
    cells.push_back({{}, static_cast<unsigned int>(of_ids.find_or_add_group({cell->material_id(), ""}, dim))});
    for (const unsigned int v : cell->vertex_indices())
      cells.back().vertices[v] = cell->vertex_index(v);
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        face_groups[{cell->index(), face}] = {of_ids.find_or_add_group({cell->face(face)->boundary_id(), ""}, dim - 1)};
  }
  groups = of_ids.groups;
  for (int group = 0; group < static_cast<int>(groups.size()); ++group)
    group_lists.push_back({group});
  check_cells(*this);
}

template struct CoarseMesh<2>;
template struct CoarseMesh<3>;
} // namespace adafac::internal
