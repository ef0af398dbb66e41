#pragma once

#include "mesh/coarse_mesh.h"

#include <deal.II/grid/tria_description.h>

#include <vector>

namespace adafac::internal
{
/// Throws an Error if a cell is not convex or overlaps another. Warns if cells touch without sharing their nodes.
/// `cells` are those of the mesh, each with a positive orientation.
template <int dim>
void check_cells(CoarseMesh<dim> &mesh, const std::vector<dealii::CellData<dim>> &cells);
} // namespace adafac::internal
