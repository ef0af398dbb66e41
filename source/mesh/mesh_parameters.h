#pragma once

#include <adafac/parameters.h>

#include <string>

namespace adafac::internal
{
inline const std::string no_solution_by_three =
  "deal.II's triangulation cannot hold a mesh that is refined locally by three. Use Mesh/Subdivision factor = 2.";

void add_section(dealii::ParameterHandler &handler, DomainParameters &domain);
void add_section(dealii::ParameterHandler &handler, MeshParameters &mesh);

void check_domain(const DomainParameters &domain, std::size_t dim);

/// A patch may span coarse cells, as far as the tree has `levels_below` the coarse mesh.
void check_mesh(const Parameters &parameters, bool is_adaptive, int levels_below);

void resolve_initial_level(Parameters &parameters);

/// The same once the coarse mesh is known, for the parameters as they were given.
int initial_level_for(const Parameters &given, double n_coarse_cells, bool refines);

/// FEEvaluation has room for 128 quadrature points per axis.
constexpr int largest_allowed_patch_size(const int dim)
{
  return dim == 2 ? 64 : 32;
}
} // namespace adafac::internal
