#pragma once

#include <deal.II/grid/grid_tools.h>

#include <vector>

namespace adafac::internal
{
/// Joins the opposite sides of an unrefined box along some axes. Those sides get the boundary ids `first_id` plus their
/// number as a face.
template <int dim>
void join_periodic_sides(dealii::Triangulation<dim> &mesh,
                         const std::vector<int> &axes,
                         const dealii::types::boundary_id first_id)
{
  std::vector<dealii::GridTools::PeriodicFacePair<typename dealii::Triangulation<dim>::cell_iterator>> pairs;
  for (const int axis : axes)
  {
    for (const auto &cell : mesh.cell_iterators_on_level(0))
      for (const int face : {2 * axis, 2 * axis + 1})
        if (cell->at_boundary(face))
          cell->face(face)->set_boundary_id(first_id + face);
    dealii::GridTools::collect_periodic_faces(mesh, first_id + 2 * axis, first_id + 2 * axis + 1, axis, pairs);
  }
  if (!pairs.empty())
    mesh.add_periodicity(pairs);
}
} // namespace adafac::internal
