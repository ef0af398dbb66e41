#include "base/text.h"
#include "input/parameter_table.h"

#include <adafac/error.h>

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
namespace
{
template <typename... Pieces>
void require(const bool condition, const Pieces &...message)
{
  if (!condition)
    throw Error(concatenate(message...));
}

/// A program may fill the structs itself, so each value has to pass the test that a file's would.
Parameters within_ranges(Parameters copy)
{
  for (const ParameterEntry &entry : parameter_table(copy))
  {
    const std::string value = entry.get();
    require(entry.set(value), entry.name(), " cannot be ", quote(value), ". Allowed: ", entry.allowed, ".");
  }
  return copy;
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

void check_mesh(const Parameters &parameters)
{
  const MeshParameters &mesh = parameters.mesh;
  const int k = mesh.subdivision_factor;
  const bool adaptive = parameters.adaptivity.strategy != AdaptivityParameters::Strategy::none;
  require(mesh.maximum_level.value_or(mesh.initial_level) >= mesh.initial_level,
          "Mesh/Maximum level = ", mesh.maximum_level.value_or(0),
          " is below Mesh/Initial level = ", mesh.initial_level, ".");
  require(k == 2 || (!adaptive && (mesh.refine_where.empty() || mesh.maximum_level == mesh.initial_level)),
          "Mesh/Subdivision factor = 3 needs a regular grid, because p4est only bisects. Use 2, or drop Mesh/Refine "
          "where and Adaptivity/Strategy.");

  // A patch may span the coarse cells of a box, unless deal.II's multigrid has to work on it.
  int levels_in_patch = mesh.initial_level;
  if (parameters.domain.shape == DomainParameters::Shape::box && !parameters.domain.subdivisions.empty() &&
      parameters.solver.method != gmg_baseline)
    for (int n = *std::max_element(parameters.domain.subdivisions.begin(), parameters.domain.subdivisions.end()); n > 1;
         n = (n + k - 1) / k)
      ++levels_in_patch;
  require(levels_in_patch > 0 || mesh.maximum_level == 0 || (!adaptive && mesh.refine_where.empty()),
          "Local refinement acts on patches of at least two cells, so it needs a Mesh/Initial level of 1 or more.");
  require(!adaptive || refine_fraction(parameters.adaptivity) + parameters.adaptivity.coarsen_fraction <= 1.,
          "Adaptivity/Refine fraction and Adaptivity/Coarsen fraction add up to more than 1.");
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

void check_solver(const SolverParameters &solver)
{
  if (is_baseline(solver))
    return;
  require(solver.formulation != SolverParameters::Formulation::htmg ||
            solver.coarse_operators == SolverParameters::CoarseOperators::galerkin,
          "Solver/Formulation = htmg with Solver/Coarse operators = rediscretized would converge to a wrong solution. "
          "Use fas or galerkin.");
  require(solver.method != "multiplicative" || solver.pre_smoothing + solver.post_smoothing > 0,
          "Solver/Pre-smoothing and Solver/Post-smoothing are both 0, but multiplicative needs a step.");
}

} // namespace

SolverParameters checked_solver_parameters(const SolverParameters &input)
{
  Parameters parameters;
  parameters.solver = input;
  parameters = within_ranges(parameters);
  check_solver(parameters.solver);
  return parameters.solver;
}

Parameters checked_parameters(const Parameters &input)
{
  Parameters parameters = within_ranges(input);
  check_domain(parameters.domain, parameters.dimension);
  check_mesh(parameters);

  const SolverParameters &solver = parameters.solver;
  check_solver(solver);
  const bool baseline = is_baseline(solver);
  require(baseline || solver.coarsest_level <= parameters.mesh.initial_level,
          "Solver/Coarsest level = ", solver.coarsest_level,
          " is above Mesh/Initial level = ", parameters.mesh.initial_level, ".");
  require(solver.method != gmg_baseline || parameters.mesh.subdivision_factor == 2,
          "Solver/Method = cg-gmg needs Mesh/Subdivision factor = 2, because deal.II's multigrid only bisects.");
  require(!parameters.output.directory.empty(), "Output/Directory is empty. Use '.' for the working directory.");
  return parameters;
}
} // namespace adafac::internal
