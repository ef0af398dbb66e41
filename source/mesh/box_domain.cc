// The members of Domain for boxes and grids.

#include "base/memory.h"
#include "mesh/domain.h"

#include <adafac/error.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

namespace adafac::internal
{
template <int dim>
void Domain<dim>::make_box(const bool may_pad)
{
  BoxInRoot box;
  const auto root_size = [&] { return power<std::int64_t>(k, box.level); };
  const auto for_any_axis = [&](const auto &test) {
    return std::any_of(lines.begin(), lines.end(), [&](const GridLines &along) { return test(along.n_cells); });
  };
  const bool is_one_root = may_pad && periodic_axes.empty();
  while (is_one_root ? for_any_axis([&](const int n) { return n > root_size(); })
                     : may_pad && !for_any_axis([&](const int n) { return n % (k * root_size()) != 0; }))
    ++box.level;

  Spacing extents{};
  double count = 1;
  for (int axis = 0; axis < dim; ++axis)
  {
    const GridLines &along = lines[axis];
    lower_corner[axis] = along.lower;
    upper_corner[axis] = along.upper;
    box.cells[axis] = is_one_root ? along.n_cells : root_size();
    n_roots[axis] = static_cast<int>(along.n_cells / box.cells[axis]);
    extents[axis] = (along.upper - along.lower) / along.n_cells * static_cast<double>(root_size());
    count *= n_roots[axis];
  }
  require_memory(count * bytes_per_patch(dim), available_memory(1),
                 concatenate("Domain/Subdivisions makes ", count, " coarse cells, for which every rank"),
                 may_pad ? " A periodic box is cheap if a high power of the subdivision factor divides all its sides."
                         : " Use fewer.");

  std::array<bool, 3> periodic{};
  open_topology = std::make_shared<const CoarseTopology>(dim, extents, box, n_roots, periodic);
  for (const int axis : periodic_axes)
    periodic[axis] = true;
  topology = periodic_axes.empty() ? open_topology
                                   : std::make_shared<const CoarseTopology>(dim, extents, box, n_roots, periodic);
  n_components = 1;

  for (const Index &position : index_box({}, n_roots - Index{{1, 1, 1}}))
  {
    Cell cell{{}, true, 0, 0};
    std::iota(cell.vertices.begin(), cell.vertices.end(), vertices.size());
    vertices.resize(vertices.size() + cell.vertices.size());
    for (int axis = 0; axis < dim; ++axis)
      for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      {
        const double share = static_cast<double>(position[axis] + (c >> axis & 1)) / n_roots[axis];
        vertices[cell.vertices[c]][axis] = (1. - share) * lower_corner[axis] + share * upper_corner[axis];
      }
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (!periodic[face / 2] && position[face / 2] == (face % 2 == 0 ? 0 : n_roots[face / 2] - 1))
        boundary.push_back({static_cast<unsigned int>(cells.size()), face, face, side_names[face]});
    cells.push_back(cell);
  }
}

template <int dim>
void Domain<dim>::add_box_geometry(const Place &place, PatchGeometry<dim> &patch) const
{
  CoarseCellNumbers &numbers = patch.coarse_cells;
  numbers = {0, {}, {}, power<std::uint64_t>(k, place.level - topology->box.level)};
  unsigned int rest_of_root = place.root;
  for (int axis = 0; axis < dim; rest_of_root /= n_roots[axis++])
  {
    numbers.offsets[axis] =
      rest_of_root % n_roots[axis] * topology->box.cells[axis] * numbers.width + place.position[axis] * patch.size;
    numbers.strides[axis] = axis == 0 ? 1 : numbers.strides[axis - 1] * lines[axis - 1].n_cells;
  }
  if (is_even())
    return;

  std::array<std::vector<double>, dim> coordinates;
  for (int axis = 0; axis < dim; ++axis)
  {
    for (int i = 0; i <= patch.size; ++i)
      coordinates[axis].push_back(
        lines[axis].coordinate(static_cast<double>(numbers.offsets[axis] + i) / static_cast<double>(numbers.width)));
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      patch.map.corners[c][axis] = coordinates[axis][(c >> axis & 1) * patch.cells[axis]];
  }
  patch.uneven = std::make_shared<const decltype(coordinates)>(std::move(coordinates));
}

template <int dim>
typename Domain<dim>::Positions Domain<dim>::locate_in_box(const dealii::Point<dim> &point) const
{
  constexpr double round_off = 1e-8;
  Positions positions{{0, {}}};
  for (int axis = dim - 1; axis >= 0; --axis)
  {
    const double share = lines[axis].position(point[axis]) / lines[axis].n_cells;
    if (share < -round_off || share > 1. + round_off)
      return {};
    const int n = n_roots[axis];
    const double in_roots = std::clamp(share, 0., 1.) * n;
    const bool is_periodic = std::count(periodic_axes.begin(), periodic_axes.end(), axis) > 0;
    Positions longer;
    for (auto root = static_cast<int>(std::floor(in_roots - round_off)); root <= in_roots + round_off; ++root)
      for (Position position : is_periodic || (root >= 0 && root < n) ? positions : Positions())
      {
        position.root = position.root * n + (root + n) % n;
        position.reference[axis] = std::clamp(in_roots - root, 0., 1.);
        longer.push_back(position);
      }
    positions = std::move(longer);
  }
  return positions;
}

template void Domain<2>::make_box(bool);
template void Domain<3>::make_box(bool);
template void Domain<2>::add_box_geometry(const Place &, PatchGeometry<2> &) const;
template void Domain<3>::add_box_geometry(const Place &, PatchGeometry<3> &) const;
template Domain<2>::Positions Domain<2>::locate_in_box(const dealii::Point<2> &) const;
template Domain<3>::Positions Domain<3>::locate_in_box(const dealii::Point<3> &) const;
} // namespace adafac::internal
