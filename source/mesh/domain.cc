#include "mesh/domain.h"

#include "mesh/mesh_file.h"
#include "mesh/point_location.h"
#include "mesh/roots.h"

#include <adafac/error.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <numeric>

namespace adafac::internal
{
namespace
{
/// The side of the bounding box that a face lies in, in deal.II's numbering of faces; 2 dim for none.
template <int dim, typename Face>
unsigned int side_of(const Face &face, const dealii::Point<dim> &lower, const dealii::Point<dim> &upper)
{
  for (unsigned int side = 0; side < 2 * dim; ++side)
  {
    const unsigned int axis = side / 2;
    bool inside = true;
    for (const unsigned int v : face->vertex_indices())
      inside = inside && std::abs(face->vertex(v)[axis] - (side % 2 == 0 ? lower : upper)[axis]) <=
                           1e-10 * (upper[axis] - lower[axis]);
    if (inside)
      return side;
  }
  return 2 * dim;
}

/// The Jacobian of a trilinear map can change sign between the corners, hence a finer grid of test points.
template <int dim>
void check_orientation(const CellMap<dim> &map, const std::string &origin)
{
  const Spacing extents = map.extents();
  const double volume = std::accumulate(extents.begin(), extents.begin() + dim, 1., std::multiplies<>());
  for (const Index &index : index_range(dim, 0, 2))
    if (const auto reference = PatchGeometry<dim>::coordinates(index) / 2;
        !(dealii::determinant(map.tangents(reference)) > 1e-12 * volume))
      throw Error(origin + " has an inverted, flat or non-convex cell at " + format_point(map(reference)) +
                  ". Every cell needs a positive Jacobian.");
}

/// GridIn turns clockwise cells round, so a cell that was folded over its neighbour shows only by lying on its side.
template <int dim, typename Cell>
void check_neighbours(const Cell &cell, const CellMap<dim> &map, const std::string &origin)
{
  for (const unsigned int face : cell->face_indices())
  {
    const dealii::Point<dim> centre =
      PatchGeometry<dim>::coordinates({}, 0.5) + 0.5 * PatchGeometry<dim>::coordinates(side_of_face(face));
    const dealii::Tensor<1, dim> outwards =
      (face % 2 == 0 ? -1. : 1.) * dealii::cofactor(map.tangents(centre))[face / 2];
    if (!cell->at_boundary(face) && outwards * (cell->neighbor(face)->center() - map(centre)) <= 0.)
      throw Error(origin + " has an inverted cell that overlaps its neighbour at " + format_point(map(centre)) + ".");
  }
}

template <int dim>
void check_users_mesh(const dealii::Triangulation<dim> &mesh, const std::string &origin)
{
  if (mesh.n_cells() == 0 || !mesh.all_reference_cells_are_hyper_cube() || !mesh.get_periodic_face_map().empty() ||
      mesh.n_global_coarse_cells() != mesh.n_cells(0))
    throw Error(origin + " must consist of quadrilaterals or hexahedra that every rank knows, and not be periodic.");
  if (mesh.n_global_levels() > 1)
    throw Error(origin + " is refined. Pass it unrefined and set Mesh/Initial level, or flatten it with "
                         "GridGenerator::flatten_triangulation().");
}

/// Numbers the connected components by the vertices that cells share.
std::vector<unsigned int> find_components(const std::vector<Root> &roots, const int dim, const unsigned int n_vertices)
{
  std::vector<unsigned int> leader(n_vertices);
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](unsigned int v) {
    while (leader[v] != v)
      v = leader[v] = leader[leader[v]];
    return v;
  };
  for (const Root &root : roots)
    for (int c = 1; c < (1 << dim); ++c)
      leader[find(root.vertices[c])] = find(root.vertices[0]);

  std::map<unsigned int, unsigned int> numbers;
  std::vector<unsigned int> components;
  components.reserve(roots.size());
  for (const Root &root : roots)
    components.push_back(numbers.try_emplace(find(root.vertices[0]), numbers.size()).first->second);
  return components;
}
} // namespace

template <int dim>
Domain<dim>::Domain(const DomainParameters &parameters, const DomainInput<dim> &input)
  : k(input.k)
  , periodic_axes(input.periodic_axes)
{
  using Shape = DomainParameters::Shape;
  dealii::Triangulation<dim> mesh;
  if (input.users_mesh != nullptr)
  {
    const std::string origin = "ProblemObjects::coarse_mesh";
    check_users_mesh(*input.users_mesh, origin);
    make_from_mesh(*input.users_mesh, origin, shapes_from_manifolds<dim>(*input.users_mesh));
  }
  else if (parameters.shape == Shape::file)
  {
    read_mesh_file(parameters.file, mesh);
    make_from_mesh(mesh, "Domain/File " + quote(parameters.file), {});
  }
  else if (parameters.shape == Shape::l_shape)
  {
    const auto corner = PatchGeometry<dim>::coordinates({}, 1.);
    dealii::GridGenerator::subdivided_hyper_L(mesh, std::vector<unsigned int>(dim, 2), -corner, corner,
                                              std::vector<int>(dim, -1));
    make_from_mesh(mesh, "", {});
  }
  else
  {
    for (int axis = 0; axis < dim; ++axis)
      lines.push_back(input.grid ? (*input.grid)[axis]
                                 : GridLines(parameters.lower_corner.empty() ? 0. : parameters.lower_corner[axis],
                                             parameters.upper_corner.empty() ? 1. : parameters.upper_corner[axis],
                                             parameters.subdivisions.empty() ? 1 : parameters.subdivisions[axis]));
    make_box(input.may_pad);
  }
  if (lines.empty() && !periodic_axes.empty())
    throw Error("Boundary conditions/Periodic needs Domain/Shape = box or grid.");
}

template <int dim>
void Domain<dim>::make_from_mesh(const dealii::Triangulation<dim> &mesh,
                                 const std::string &origin,
                                 const std::vector<CurvedShape<dim>> &shapes)
{
  has_own_ids = !origin.empty();
  open_topology = topology = make_topology(mesh);
  const std::vector<unsigned int> components = find_components(topology->roots, dim, mesh.n_vertices());
  n_components = 1 + *std::max_element(components.begin(), components.end());

  for (const auto &cell : mesh.cell_iterators_on_level(0))
  {
    const auto map = CellMap<dim>::of(cell);
    if (has_own_ids)
    {
      check_orientation(map, origin);
      check_neighbours(cell, map, origin);
    }
    const CurvedShape<dim> shape = shapes.empty() ? nullptr : shapes[cell->index()];
    has_curved_cells = has_curved_cells || shape;
    cells.push_back(
      {map, !shape && (!has_own_ids || map.is_box()), cell->material_id(), components[cell->index()], shape});
  }
  find_bounding_box();

  for (const auto &cell : mesh.cell_iterators_on_level(0))
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
      {
        const unsigned int side = side_of(cell->face(face), lower_corner, upper_corner);
        boundary.push_back({static_cast<unsigned int>(cell->index()), face,
                            has_own_ids ? cell->face(face)->boundary_id() : side,
                            side < 2 * dim ? side_names[side] : ""});
      }
}

template <int dim>
void Domain<dim>::find_bounding_box()
{
  AxisCoordinates<dim> lattice;
  lattice.fill({0., 0.25, 0.5, 0.75, 1.});
  lower_corner = upper_corner = cells[0].map.corners[0];
  for (const Cell &cell : cells)
    for (const dealii::Point<dim> &point :
         cell.curved ? cell.curved(lattice) : std::vector(cell.map.corners.begin(), cell.map.corners.end()))
      for (int axis = 0; axis < dim; ++axis)
      {
        lower_corner[axis] = std::min(lower_corner[axis], point[axis]);
        upper_corner[axis] = std::max(upper_corner[axis], point[axis]);
      }
}

template <int dim>
std::optional<typename Domain<dim>::Position> Domain<dim>::locate(const dealii::Point<dim> &point) const
{
  if (!lines.empty())
    return locate_in_box(point);

  // The boundary of a curved cell is itself an approximation, which a point on the true one may miss.
  constexpr double round_off = 1e-8;
  constexpr double hair = 1e-2;
  std::optional<Position> nearest;
  double least_distance = hair;
  for (unsigned int root = 0; root < cells.size() && least_distance > round_off; ++root)
  {
    const Cell &cell = cells[root];
    const Spacing &extents = topology->roots[root].extents;
    if (point.distance(cell.map.corners[0]) > 2 * (extents[0] + extents[1] + extents[2]))
      continue;
    if (!cell.curved && !cell.map.may_hold(point))
      continue;
    const dealii::Point<dim> reference =
      cell.curved ? invert_shape<dim>(cell.curved, point) : invert_map(cell.map, point);
    const double distance = dealii::GeometryInfo<dim>::distance_to_unit_cell(reference);
    if (std::isfinite(reference.norm()) && distance < (cell.curved ? least_distance : round_off))
    {
      nearest = {root, dealii::GeometryInfo<dim>::project_to_unit_cell(reference)};
      least_distance = distance;
    }
  }
  return nearest;
}

template <int dim>
dealii::Point<dim>
Domain<dim>::vertex(const unsigned int root, const int level, const std::array<std::uint64_t, 3> &coordinates) const
{
  dealii::Point<dim> reference;
  for (int axis = 0; axis < dim; ++axis)
    reference[axis] = static_cast<double>(coordinates[axis]) / static_cast<double>(topology->n_cells(axis, k, level));
  return cells[root].map(reference);
}

template <int dim>
double Domain<dim>::n_patches(const int level, const double size) const
{
  auto count = static_cast<double>(cells.size());
  for (int axis = 0; axis < dim; ++axis)
    count *= std::ceil(static_cast<double>(topology->box.cells[axis]) * power<double>(k, level) / size);
  return count;
}

template <int dim>
PatchGeometry<dim> Domain<dim>::geometry(const Place &place, const PatchLayout &layout) const
{
  const Cell &cell = cells[place.root];
  const int size = layout.size;
  PatchGeometry<dim> patch{
    {}, size, Window(*topology, layout, place).cells, cell.is_box, topology->roots[place.root].extents, cell.material};
  for (int c = 0; c < CellMap<dim>::n_corners; ++c)
  {
    std::array<std::uint64_t, 3> corner{};
    for (int axis = 0; axis < dim; ++axis)
      corner[axis] = place.position[axis] * size + (c >> axis & 1) * patch.cells[axis];
    patch.map.corners[c] = vertex(place.root, place.level, corner);
  }
  patch.coarse_cells.first = place.root;
  if (!lines.empty())
    add_box_geometry(place, patch);

  if (cell.curved)
  {
    AxisCoordinates<dim> lattice;
    for (int axis = 0; axis < dim; ++axis)
      for (int i = 0; i <= size; ++i)
        lattice[axis].push_back(static_cast<double>(place.position[axis] * size + i) / power<double>(k, place.level));
    patch.curved = std::make_shared<const std::vector<dealii::Point<dim>>>(cell.curved(lattice));
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      patch.map.corners[c] = patch.vertex(size * layout.corners[c]);
  }

  for (double &length : patch.spacing)
    length /= power<double>(k, place.level);
  if (!patch.is_box)
  {
    patch.spacing = patch.map.extents();
    for (double &length : patch.spacing)
      length /= size;
  }
  return patch;
}

template class Domain<2>;
template class Domain<3>;
} // namespace adafac::internal
