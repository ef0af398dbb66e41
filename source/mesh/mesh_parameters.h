#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, DomainParameters &domain);
void add_section(dealii::ParameterHandler &handler, MeshParameters &mesh);

void check_domain(const DomainParameters &domain, std::size_t dim);

/// A patch may span coarse cells, as far as the tree has `levels_below` the coarse mesh.
void check_mesh(const Parameters &parameters, bool is_adaptive, int levels_below);

void resolve_initial_level(Parameters &parameters);
} // namespace adafac::internal
