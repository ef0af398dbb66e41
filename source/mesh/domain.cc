#include "mesh/domain.h"

#include "mesh/coarse_mesh.h"

#include <deal.II/grid/grid_generator.h>

#include <cmath>

namespace adafac::internal
{
template <int dim>
Domain<dim>::Domain(const DomainParameters &parameters, const DomainInput<dim> &input)
  : k(input.k)
  , is_revolved(parameters.coordinates == DomainParameters::Coordinates::axisymmetric)
  , periodic_axes(input.periodic_axes)
{
  using Shape = DomainParameters::Shape;
  has_own_ids = input.users_mesh != nullptr || parameters.shape == Shape::file;
  if (input.users_mesh != nullptr)
    make_from_mesh(CoarseMesh<dim>(*input.users_mesh, "ProblemObjects::coarse_mesh"), !input.may_pad);
  else if (parameters.shape == Shape::file)
    make_from_mesh(CoarseMesh<dim>(read_mesh_file(parameters.file)), !input.may_pad);
  else if (parameters.shape == Shape::l_shape)
  {
    dealii::Triangulation<dim> mesh;
    const auto corner = PatchGeometry<dim>::coordinates({}, 1.);
    dealii::GridGenerator::subdivided_hyper_L(mesh, std::vector<unsigned int>(dim, 2), -corner, corner,
                                              std::vector<int>(dim, -1));
    make_from_mesh(CoarseMesh<dim>(mesh, "The l-shape"), !input.may_pad);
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
  if (is_revolved)
    find_axis();
}

template <int dim>
void Domain<dim>::find_axis()
{
  const std::string setting = "With Domain/Coordinates = axisymmetric, ";
  const double noise = 1e-9 * (upper_corner[0] - lower_corner[0]);
  require(dim == 2, setting, "the domain is the section of the body, so Dimension must be 2.");
  require(lower_corner[0] >= -noise, setting, "x is the radius, but the domain reaches to x = ", lower_corner[0],
          ". Keep the half with x >= 0.");
  require(periodic_axes.empty() || periodic_axes[0] != 0, setting, "x is the radius, which cannot be periodic.");
  require(thickness.empty(), setting, "the sections in Domain/File cannot have a thickness.");
  for (BoundaryFace &face : boundary)
  {
    dealii::Point<dim> centre = PatchGeometry<dim>::coordinates({}, 0.5);
    centre[face.face / 2] = face.face % 2;
    const CurvedShape<dim> *curved = curved_shape(face.root);
    AxisCoordinates<dim> lattice;
    for (int axis = 0; axis < dim; ++axis)
      lattice[axis] = {centre[axis]};
    face.is_on_axis = (curved != nullptr ? (*curved)(lattice)[0] : map_of(face.root)(centre))[0] <= noise;
  }
}

template <int dim>
typename Domain<dim>::Positions Domain<dim>::locate(const dealii::Point<dim> &point) const
{
  if (!lines.empty())
    return locate_in_box(point);

  // The boundary of a curved cell is itself an approximation, which a point on the true one may miss.
  constexpr double round_off = 1e-8;
  constexpr double hair = 1e-2;
  Positions holding;
  Positions nearest;
  double least_distance = hair;
  for (unsigned int root = 0; root < cells.size(); ++root)
  {
    const Spacing &extents = topology->roots[root].extents;
    if (point.distance(vertices[cells[root].vertices[0]]) > 2 * (extents[0] + extents[1] + extents[2]))
      continue;
    const CurvedShape<dim> *curved = curved_shape(root);
    if (curved == nullptr && !map_of(root).may_hold(point))
      continue;
    const dealii::Point<dim> reference =
      curved != nullptr ? invert_shape<dim>(*curved, point) : invert_map(map_of(root), point);
    const double distance = dealii::GeometryInfo<dim>::distance_to_unit_cell(reference);
    if (!std::isfinite(reference.norm()))
      continue;
    const Position position{root, dealii::GeometryInfo<dim>::project_to_unit_cell(reference)};
    if (distance < round_off)
      holding.push_back(position);
    else if (curved != nullptr && distance < least_distance)
    {
      nearest = {position};
      least_distance = distance;
    }
  }
  return holding.empty() ? nearest : holding;
}

template <int dim>
dealii::Point<dim>
Domain<dim>::vertex(const unsigned int root, const int level, const std::array<std::uint64_t, 3> &coordinates) const
{
  dealii::Point<dim> reference;
  for (int axis = 0; axis < dim; ++axis)
    reference[axis] = static_cast<double>(coordinates[axis]) / static_cast<double>(topology->n_cells(axis, k, level));
  return map_of(root)(reference);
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
  AssertIndexRange(place.root, cells.size());
  const Cell &cell = cells[place.root];
  const int size = layout.size;
  PatchGeometry<dim> patch{
    {}, size, Window(*topology, layout, place).cells, cell.is_box, topology->roots[place.root].extents, cell.material};
  patch.map = map_of(place.root);
  for (int c = 0; c < CellMap<dim>::n_corners && place.level > 0; ++c)
  {
    std::array<std::uint64_t, 3> corner{};
    for (int axis = 0; axis < dim; ++axis)
      corner[axis] = place.position[axis] * size + (c >> axis & 1) * patch.cells[axis];
    patch.map.corners[c] = vertex(place.root, place.level, corner);
  }
  patch.is_revolved = is_revolved;
  patch.coarse_cells.first = place.root;
  if (!lines.empty())
    add_box_geometry(place, patch);

  if (const CurvedShape<dim> *curved = curved_shape(place.root))
  {
    AxisCoordinates<dim> lattice;
    for (int axis = 0; axis < dim; ++axis)
      for (int i = 0; i <= size; ++i)
        lattice[axis].push_back(static_cast<double>(place.position[axis] * size + i) / power<double>(k, place.level));
    patch.curved = std::make_shared<const std::vector<dealii::Point<dim>>>((*curved)(lattice));
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      patch.map.corners[c] = patch.vertex(size * layout.corners[c]);
  }

  for (double &length : patch.spacing)
    length /= power<double>(k, place.level);
  if (!patch.is_box && (place.level > 0 || patch.curved))
  {
    patch.spacing = patch.map.extents();
    for (double &length : patch.spacing)
      length /= size;
  }
  return patch;
}

template Domain<2>::Domain(const DomainParameters &, const DomainInput<2> &);
template Domain<2>::Positions Domain<2>::locate(const dealii::Point<2> &) const;
template dealii::Point<2> Domain<2>::vertex(unsigned int, int, const std::array<std::uint64_t, 3> &) const;
template double Domain<2>::n_patches(int, double) const;
template PatchGeometry<2> Domain<2>::geometry(const Place &, const PatchLayout &) const;
template Domain<3>::Domain(const DomainParameters &, const DomainInput<3> &);
template Domain<3>::Positions Domain<3>::locate(const dealii::Point<3> &) const;
template dealii::Point<3> Domain<3>::vertex(unsigned int, int, const std::array<std::uint64_t, 3> &) const;
template double Domain<3>::n_patches(int, double) const;
template PatchGeometry<3> Domain<3>::geometry(const Place &, const PatchLayout &) const;
} // namespace adafac::internal
