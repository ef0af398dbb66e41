#include "mesh/mesh_parameters.h"

#include "parameters/parameter_section.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
bool has_initial_level(const MeshParameters &mesh)
{
  return mesh.initial_level_is_set || mesh.initial_level != MeshParameters().initial_level;
}

Binding bind_initial_level(MeshParameters &mesh)
{
  const auto level = std::make_shared<std::optional<int>>();
  if (has_initial_level(mesh))
    *level = mesh.initial_level;
  Binding binding = bind::integer_or_auto(*level, 0, 100);
  binding.set = [&mesh, level, parse = binding.set](const std::string &text) {
    parse(text);
    mesh.initial_level_is_set = level->has_value();
    mesh.initial_level = level->value_or(MeshParameters().initial_level);
  };
  return binding;
}

void check_grid(const DomainParameters &domain, const std::size_t dim)
{
  require(domain.upper_corner.empty(),
          "With Domain/Shape = grid, the file gives the cells. Set Domain/Cell size in place of Domain/Upper corner.");
  require(domain.subdivisions.empty() || domain.subdivisions.size() == dim, "Domain/Subdivisions has ",
          domain.subdivisions.size(), " values, but Dimension is ", dim, ".");
  require(std::all_of(domain.cell_size.begin(), domain.cell_size.end(), [](const double h) { return h > 0.; }),
          "Domain/Cell size must be positive.");
  require(domain.cell_size.size() <= 1 || domain.cell_size.size() == dim, "Domain/Cell size has ",
          domain.cell_size.size(), " values, but Dimension is ", dim, ".");
  require(domain.lower_corner.empty() || domain.lower_corner.size() == dim, "Domain/Lower corner has ",
          domain.lower_corner.size(), " values, but Dimension is ", dim, ".");
}
} // namespace

void resolve_initial_level(Parameters &parameters)
{
  if (parameters.domain.shape == DomainParameters::Shape::grid && !has_initial_level(parameters.mesh))
    parameters.mesh.initial_level = 0;
  parameters.mesh.initial_level_is_set = true;
}

int initial_level_for(const Parameters &given, const double n_coarse_cells, const bool refines)
{
  if (has_initial_level(given.mesh))
    return given.mesh.initial_level;
  if (given.domain.shape == DomainParameters::Shape::grid)
    return 0;
  const auto n_cells = [&](const int level) {
    return n_coarse_cells * std::pow(given.mesh.subdivision_factor, given.dimension * level);
  };
  constexpr double too_many = 3e7;
  constexpr double plenty = 1e6;
  int level = given.mesh.initial_level;
  if (n_cells(level) > too_many)
    while (level > std::max(refines ? 1 : 0, given.solver.coarsest_level) && n_cells(level) > plenty)
      --level;
  return level;
}

void add_section(dealii::ParameterHandler &handler, DomainParameters &domain)
{
  ParameterSection section(handler, "Domain");
  section.add("Shape", bind::choice(domain.shape, {"box", "l-shape", "file", "grid"}),
              "The l-shape is (-1, 1)^d less the part where all coordinates are positive: Fichera's corner in 3D. grid "
              "is a box with one coarse cell for each value of Coefficient/File.");
  section.add("Lower corner", bind::coordinates(domain.lower_corner),
              "Of the box or the grid. Empty is the origin, or where the grid's file puts it.");
  section.add("Upper corner", bind::coordinates(domain.upper_corner), "Of the box. Empty is 1 along each axis.");
  section.add(
    "Subdivisions", bind::counts(domain.subdivisions),
    "The coarse cells of the box, of any number. Empty is one cell. With a corner-point deck as the grid, the "
    "equal cells that it is sampled on; empty is then about a million, finest across the layers.");
  section.add("Cell size", bind::coordinates(domain.cell_size),
              "Of the grid. Empty is what its file says, or else 1. Setting it puts a deck's geometry aside.");
  section.add("File", bind::input_path(domain.file),
              "A coarse mesh of up to third order: .msh, .inp, .ucd, .vtk or .unv. Triangles, tetrahedra and "
              "prisms are split.");
  section.add("Coordinates", bind::choice(domain.coordinates, {"cartesian", "axisymmetric"}),
              "axisymmetric revolves a 2D domain around the y axis. Fluxes, the energy and the rates of point sources "
              "are then those of the whole body.");
}

void add_section(dealii::ParameterHandler &handler, MeshParameters &mesh)
{
  ParameterSection section(handler, "Mesh");
  section.add("Initial level", bind_initial_level(mesh),
              "Level l has k^l cells along each edge of a coarse cell. No cell is ever coarser than this. auto is 0 "
              "for the shape grid, and otherwise 5. If that makes over 30 million cells, it is the level with at most "
              "a million, or 0; with local refinement at least 1.");
  section.add("Maximum level", bind::integer_or_auto(mesh.maximum_level, 0, 100),
              "Where local refinement ends. auto is four levels above the initial one for Refine where alone, and ten "
              "for a strategy.");
  section.add(
    "Patch size", bind::integer_or_auto(mesh.patch_size, 2, 64),
    "Cells along the edge of a patch: a power of k, and at most 32 in 3D. Except on a box or a grid, it is at most "
    "k^(Initial level). "
    "Refinement acts on whole patches; otherwise it changes the speed alone.");
  section.add("Subdivision factor", bind::integer(mesh.subdivision_factor, 2, 3),
              "The k by which each level divides the cells along each axis.");
  section.add(
    "Refine where", bind::expression(mesh.refine_where),
    "Refines each patch with a corner at which this is not zero: up to Maximum level before the solve, or one "
    "level per step of a strategy.");
}

void check_domain(const DomainParameters &domain, const std::size_t dim)
{
  require(domain.shape != DomainParameters::Shape::file || !domain.file.empty(),
          "Domain/Shape = file needs a Domain/File.");
  if (domain.shape == DomainParameters::Shape::grid)
    check_grid(domain, dim);
  else
    require(domain.cell_size.empty(), "Domain/Cell size needs Domain/Shape = grid.");
  if (domain.shape != DomainParameters::Shape::box)
    return;
  for (const auto &[key, size] :
       {std::pair("Lower corner", domain.lower_corner.size()), std::pair("Upper corner", domain.upper_corner.size()),
        std::pair("Subdivisions", domain.subdivisions.size())})
    require(size == 0 || size == dim, "Domain/", key, " has ", size, " values, but Dimension is ", dim, ".");
  for (std::size_t axis = 0; axis < dim; ++axis)
  {
    const double lower = domain.lower_corner.empty() ? 0. : domain.lower_corner[axis];
    const double upper = domain.upper_corner.empty() ? 1. : domain.upper_corner[axis];
    require(lower < upper, "Domain/Upper corner must exceed Domain/Lower corner, but along ", "xyz"[axis], " they are ",
            upper, " and ", lower, ".");
  }
}

void check_mesh(const Parameters &parameters, const bool is_adaptive, const int levels_below)
{
  const MeshParameters &mesh = parameters.mesh;
  const int k = mesh.subdivision_factor;
  require(mesh.maximum_level.value_or(mesh.initial_level) >= mesh.initial_level,
          "Mesh/Maximum level = ", mesh.maximum_level.value_or(0),
          " is below Mesh/Initial level = ", mesh.initial_level, ".");

  const int levels_in_patch = mesh.initial_level + levels_below;
  require(levels_in_patch > 0 || mesh.maximum_level == 0 || (!is_adaptive && mesh.refine_where.empty()),
          "Local refinement acts on patches of at least two cells, so it needs a Mesh/Initial level of 1 or more.");
  if (!mesh.patch_size)
    return;

  const int largest = largest_allowed_patch_size(parameters.dimension);
  std::vector<std::string> allowed{"auto"};
  bool found = false;
  for (int size = k, level = 1; size <= largest && level <= levels_in_patch; size *= k, ++level)
  {
    allowed.push_back(std::to_string(size));
    found = found || size == *mesh.patch_size;
  }
  require(found, "Mesh/Patch size = ", *mesh.patch_size, " must be a power of ", k, " that is at most ", largest,
          " and fits the mesh on Mesh/Initial level. Allowed: ", join(allowed, ", "), ".");
}
} // namespace adafac::internal
