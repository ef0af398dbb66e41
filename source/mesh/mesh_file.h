#pragma once

#include <deal.II/grid/tria.h>

namespace adafac::internal
{
/// Reads a coarse mesh with GridIn, or throws an Error that says what is wrong with the file.
template <int dim>
void read_mesh_file(const std::string &path, dealii::Triangulation<dim> &mesh);
} // namespace adafac::internal
