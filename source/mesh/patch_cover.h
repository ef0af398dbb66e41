#pragma once

#include "mesh/domain.h"

#include <vector>

namespace adafac::internal
{
/// Fills an empty triangulation with a cell for each patch of a level of the tree, and returns their places. Curved
/// roots are taken as d-linear. The domain's lower corner becomes the origin, since deal.II's formula for the volume of
/// a cell cancels far from it.
template <int dim>
std::vector<Place> cover_with_patches(const Domain<dim> &domain,
                                      const PatchLayout &layout,
                                      int level,
                                      dealii::Triangulation<dim, dim> &mesh);
} // namespace adafac::internal
