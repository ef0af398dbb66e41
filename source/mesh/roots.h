#pragma once

#include "mesh/geometry.h"
#include "tree/patch_tree.h"

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <memory>
#include <utility>
#include <vector>

// How a deal.II triangulation maps to roots and places.
namespace adafac::internal
{
template <int dim>
std::shared_ptr<const CoarseTopology>
make_topology(const dealii::Triangulation<dim> &mesh, const BoxInRoot &box = {}, const std::vector<Seam> &seams = {})
{
  std::vector<Root> roots;
  for (const auto &cell : mesh.cell_iterators_on_level(0))
  {
    Root root{{}, CellMap<dim>::of(cell).extents()};
    for (const unsigned int v : cell->vertex_indices())
      root.vertices[v] = cell->vertex_index(v);
    add_root(root, roots);
  }
  const auto topology = std::make_shared<CoarseTopology>(dim, std::move(roots), box);
  topology->join(seams);
  return topology;
}

/// Calls action(cell, place) for a cell and all below it, depth first. Each child is one level further.
template <typename Cell, typename Action>
void for_each_descendant(const Cell &cell, const Place &place, const Action &action)
{
  action(cell, place);
  for (unsigned int child = 0; child < cell->n_children(); ++child)
  {
    const auto bits = static_cast<int>(child);
    for_each_descendant(cell->child(child), child_of(place, {{bits & 1, bits >> 1 & 1, bits >> 2}}, 2), action);
  }
}
} // namespace adafac::internal
