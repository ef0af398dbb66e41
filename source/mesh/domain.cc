#include "mesh/domain.h"

#include "mesh/mesh_file.h"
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
template <int dim>
void generate(const DomainParameters &parameters, dealii::Triangulation<dim> &mesh)
{
  const bool box = parameters.shape == DomainParameters::Shape::box;
  std::vector<unsigned int> subdivisions(dim, box ? 1 : 2);
  dealii::Point<dim> lower;
  dealii::Point<dim> upper;
  for (int axis = 0; axis < dim; ++axis)
  {
    lower[axis] = box ? 0. : -1.;
    upper[axis] = 1.;
    if (box && !parameters.lower_corner.empty())
      lower[axis] = parameters.lower_corner[axis];
    if (box && !parameters.upper_corner.empty())
      upper[axis] = parameters.upper_corner[axis];
    if (box && !parameters.subdivisions.empty())
      subdivisions[axis] = parameters.subdivisions[axis];
  }

  if (box)
    dealii::GridGenerator::subdivided_hyper_rectangle(mesh, subdivisions, lower, upper);
  else
    dealii::GridGenerator::subdivided_hyper_L(mesh, subdivisions, lower, upper, std::vector<int>(dim, -1));
}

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
void check_orientation(const CellMap<dim> &map, const std::string &file)
{
  const Spacing extents = map.extents();
  const double volume = std::accumulate(extents.begin(), extents.begin() + dim, 1., std::multiplies<>());
  for (const Index &index : index_range(dim, 0, 2))
    if (const auto reference = PatchGeometry<dim>::coordinates(index) / 2;
        !(dealii::determinant(map.tangents(reference)) > 1e-12 * volume))
      throw Error("Domain/File " + quote(file) + " has an inverted, flat or non-convex cell at " +
                  format_point(map(reference)) + ". Every cell needs a positive Jacobian.");
}

/// GridIn turns clockwise cells round, so a cell that was folded over its neighbour shows only by lying on its side.
template <int dim, typename Cell>
void check_neighbours(const Cell &cell, const CellMap<dim> &map, const std::string &file)
{
  for (const unsigned int face : cell->face_indices())
  {
    const dealii::Point<dim> centre =
      PatchGeometry<dim>::coordinates({}, 0.5) + 0.5 * PatchGeometry<dim>::coordinates(side_of_face(face));
    const dealii::Tensor<1, dim> outwards =
      (face % 2 == 0 ? -1. : 1.) * dealii::cofactor(map.tangents(centre))[face / 2];
    if (!cell->at_boundary(face) && outwards * (cell->neighbor(face)->center() - map(centre)) <= 0.)
      throw Error("Domain/File " + quote(file) + " has an inverted cell that overlaps its neighbour at " +
                  format_point(map(centre)) + ".");
  }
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

double n_box_cells(const DomainParameters &parameters)
{
  return parameters.shape == DomainParameters::Shape::box
           ? std::accumulate(parameters.subdivisions.begin(), parameters.subdivisions.end(), 1., std::multiplies<>())
           : 1.;
}

template <int dim>
Domain<dim>::Domain(const DomainParameters &parameters)
{
  const bool from_file = parameters.shape == DomainParameters::Shape::file;
  dealii::Triangulation<dim> mesh;
  if (from_file)
    read_mesh_file(parameters.file, mesh);
  else
    generate(parameters, mesh);

  topology = make_topology(mesh);
  const std::vector<unsigned int> components = find_components(topology->roots, dim, mesh.n_vertices());
  n_components = 1 + *std::max_element(components.begin(), components.end());

  lower_corner = upper_corner = mesh.begin()->vertex(0);
  for (const auto &cell : mesh.cell_iterators_on_level(0))
  {
    const auto map = CellMap<dim>::of(cell);
    if (from_file)
    {
      check_orientation(map, parameters.file);
      check_neighbours(cell, map, parameters.file);
    }
    cells.push_back({map, !from_file || map.is_box(), cell->material_id(), components[cell->index()]});
    for (const dealii::Point<dim> &corner : map.corners)
      for (int axis = 0; axis < dim; ++axis)
      {
        lower_corner[axis] = std::min(lower_corner[axis], corner[axis]);
        upper_corner[axis] = std::max(upper_corner[axis], corner[axis]);
      }
  }

  const std::array<std::string, 6> names{{"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"}};
  for (const auto &cell : mesh.cell_iterators_on_level(0))
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
      {
        const unsigned int side = side_of(cell->face(face), lower_corner, upper_corner);
        boundary.push_back({static_cast<unsigned int>(cell->index()), face,
                            from_file ? cell->face(face)->boundary_id() : side, side < 2 * dim ? names[side] : ""});
      }
}

template <int dim>
std::optional<typename Domain<dim>::Position> Domain<dim>::locate(const dealii::Point<dim> &point) const
{
  for (unsigned int root = 0; root < cells.size(); ++root)
  {
    const CellMap<dim> &map = cells[root].map;
    const Spacing &extents = topology->roots[root].extents;
    if (point.distance(map.corners[0]) > 2 * (extents[0] + extents[1] + extents[2]))
      continue;

    // Newton's method, kept inside the cell. It arrives at the point only if the cell holds it.
    dealii::Point<dim> reference = PatchGeometry<dim>::coordinates({}, 0.5);
    dealii::Tensor<1, dim> step;
    for (int iteration = 0; iteration < 20; ++iteration)
    {
      step = (point - map(reference)) * dealii::invert(map.tangents(reference));
      for (int axis = 0; axis < dim; ++axis)
        reference[axis] = std::clamp(reference[axis] + step[axis], 0., 1.);
    }
    if (step.norm() < 1e-8)
      return Position{root, reference};
  }
  return std::nullopt;
}

template <int dim>
PatchGeometry<dim> Domain<dim>::geometry(const Place &place, const int size, const double patches_per_edge) const
{
  const Cell &cell = cells[place.root];
  PatchGeometry<dim> patch{{}, size, cell.is_box, topology->roots[place.root].extents, cell.material};
  for (int c = 0; c < CellMap<dim>::n_corners; ++c)
  {
    dealii::Point<dim> reference;
    for (int axis = 0; axis < dim; ++axis)
      reference[axis] = static_cast<double>(place.position[axis] + (c >> axis & 1)) / patches_per_edge;
    patch.map.corners[c] = cell.map(reference);
  }
  for (double &length : patch.spacing)
    length /= patches_per_edge * size;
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
