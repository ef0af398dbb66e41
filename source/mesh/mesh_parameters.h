#pragma once

#include <adafac/parameters.h>

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, DomainParameters &domain);
void add_section(dealii::ParameterHandler &handler, MeshParameters &mesh);

void check_domain(const DomainParameters &domain, std::size_t dim);

/// `patches_may_span` says whether a patch may cover several coarse cells of a box.
void check_mesh(const Parameters &parameters, bool is_adaptive, bool patches_may_span);
} // namespace adafac::internal
