#include "mesh/patch_cover.h"

#include "mesh/patch_store.h"

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_description.h>

#include <array>
#include <cstdint>
#include <map>

namespace adafac::internal
{
template <int dim>
std::vector<Place> cover_with_patches(const Domain<dim> &domain,
                                      const PatchLayout &layout,
                                      const int level,
                                      dealii::Triangulation<dim, dim> &mesh)
{
  const int k = domain.k;
  const CoarseTopology &topology = *domain.open_topology;
  std::vector<Place> places;
  for_each_place(topology, layout, level, [&](const Place &place) { places.push_back(place); });

  // Roots agree on a vertex through the frame of the part that holds it.
  const auto end = power<std::uint64_t>(k, level);
  std::map<Exchange::Key, unsigned int> numbers;
  std::vector<dealii::Point<dim>> vertices;
  const auto number_of = [&](const Place &place, const Index &corner) {
    std::array<std::uint64_t, 3> vertex{};
    Index side{};
    for (int axis = 0; axis < dim; ++axis)
    {
      vertex[axis] = (place.position[axis] + corner[axis]) * layout.size;
      side[axis] = vertex[axis] == 0 ? -1 : static_cast<int>(vertex[axis] == end);
    }
    const CoarseTopology::Part &part = topology.part(place.root, layout.direction_number(side));
    Exchange::Key key{{part.id}};
    for (int j = 0; j < part.frame.n_axes; ++j)
      key[j + 1] = part.frame.reversed[j] ? end - vertex[part.frame.axes[j]] : vertex[part.frame.axes[j]];
    const auto [entry, is_new] = numbers.try_emplace(key, vertices.size());
    if (is_new)
      vertices.emplace_back(domain.vertex(place.root, level, vertex) - domain.lower_corner);
    return entry->second;
  };

  std::vector<dealii::CellData<dim>> cells;
  for (const Place &place : places)
  {
    dealii::CellData<dim> &data = cells.emplace_back();
    data.material_id = domain.cells[place.root].material;
    for (unsigned int c = 0; c < layout.corners.size(); ++c)
      data.vertices[c] = number_of(place, layout.corners[c]);
  }
  mesh.create_triangulation(vertices, cells, {});
  return places;
}

template std::vector<Place> cover_with_patches(const Domain<2> &, const PatchLayout &, int, dealii::Triangulation<2> &);
template std::vector<Place> cover_with_patches(const Domain<3> &, const PatchLayout &, int, dealii::Triangulation<3> &);
} // namespace adafac::internal
