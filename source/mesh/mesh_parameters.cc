#include "mesh/mesh_parameters.h"

#include "input/parameter_section.h"

#include <algorithm>

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, DomainParameters &domain)
{
  ParameterSection section(handler, "Domain");
  section.add("Shape", bind::choice(domain.shape, {"box", "l-shape", "file"}),
              "The l-shape is (-1, 1)^d less the part where all coordinates are positive: Fichera's corner in 3D.");
  section.add("Lower corner", bind::coordinates(domain.lower_corner), "Of the box. Empty is the origin.");
  section.add("Upper corner", bind::coordinates(domain.upper_corner), "Of the box. Empty is 1 along each axis.");
  section.add("Subdivisions", bind::counts(domain.subdivisions),
              "The coarse cells of the box, of any number. Empty is one cell.");
  section.add("File", bind::input_path(domain.file),
              "A coarse mesh of quadrilaterals or hexahedra: .msh, .inp, .ucd, .vtk or .unv.");
}

void add_section(dealii::ParameterHandler &handler, MeshParameters &mesh)
{
  ParameterSection section(handler, "Mesh");
  section.add("Initial level", bind::integer(mesh.initial_level, 0, 100),
              "Level l has k^l cells along each edge of a coarse cell. No cell is ever coarser than this.");
  section.add("Maximum level", bind::integer_or_auto(mesh.maximum_level, 0, 100),
              "Where local refinement ends. auto is four levels above the initial one for Refine where alone, and ten "
              "for a strategy.");
  section.add("Patch size", bind::integer_or_auto(mesh.patch_size, 2, 64),
              "Cells along the edge of a patch: a power of k, and at most 32 in 3D. Except on a box, it is at most "
              "k^(Initial level). "
              "Refinement acts on whole patches; otherwise it changes the speed alone.");
  section.add("Subdivision factor", bind::integer(mesh.subdivision_factor, 2, 3),
              "The k by which each level divides the cells. 3 needs a regular grid.");
  section.add(
    "Refine where", bind::expression(mesh.refine_where),
    "Refines each patch with a corner at which this is not zero: up to Maximum level before the solve, or one "
    "level per step of a strategy.");
}

void check_domain(const DomainParameters &domain, const std::size_t dim)
{
  require(domain.shape != DomainParameters::Shape::file || !domain.file.empty(),
          "Domain/Shape = file needs a Domain/File.");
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

void check_mesh(const Parameters &parameters, const bool is_adaptive, const bool patches_may_span)
{
  const MeshParameters &mesh = parameters.mesh;
  const int k = mesh.subdivision_factor;
  require(mesh.maximum_level.value_or(mesh.initial_level) >= mesh.initial_level,
          "Mesh/Maximum level = ", mesh.maximum_level.value_or(0),
          " is below Mesh/Initial level = ", mesh.initial_level, ".");
  require(k == 2 || (!is_adaptive && (mesh.refine_where.empty() || mesh.maximum_level == mesh.initial_level)),
          "Mesh/Subdivision factor = 3 needs a regular grid, because p4est only bisects. Use 2, or drop Mesh/Refine "
          "where and Adaptivity/Strategy.");

  int levels_in_patch = mesh.initial_level;
  if (parameters.domain.shape == DomainParameters::Shape::box && !parameters.domain.subdivisions.empty() &&
      patches_may_span)
    for (int n = *std::max_element(parameters.domain.subdivisions.begin(), parameters.domain.subdivisions.end()); n > 1;
         n = (n + k - 1) / k)
      ++levels_in_patch;
  require(levels_in_patch > 0 || mesh.maximum_level == 0 || (!is_adaptive && mesh.refine_where.empty()),
          "Local refinement acts on patches of at least two cells, so it needs a Mesh/Initial level of 1 or more.");
  if (!mesh.patch_size)
    return;

  // FEEvaluation has room for 128 quadrature points per axis.
  const int largest = parameters.dimension == 2 ? 64 : 32;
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
