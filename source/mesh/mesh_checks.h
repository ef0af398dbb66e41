#pragma once

#include "mesh/coarse_mesh.h"

namespace adafac::internal
{
/// Throws an Error if a cell is not convex or overlaps another. Warns if cells touch without sharing their nodes.
/// Each cell must have a positive orientation.
template <int dim>
void check_cells(CoarseMesh<dim> &mesh);
} // namespace adafac::internal
