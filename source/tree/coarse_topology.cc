#include "tree/coarse_topology.h"

#include <algorithm>
#include <map>
#include <utility>

namespace adafac::internal
{
std::vector<Index> Frame::points(const int first, const int last) const
{
  std::vector<Index> result = index_range(n_axes, first, last);
  for (Index &point : result)
  {
    const Index agreed = point;
    point = {};
    for (int j = 0; j < n_axes; ++j)
      point[axes[j]] = reversed[j] ? first + last - agreed[j] : agreed[j];
  }
  return result;
}

Frame Frame::restricted_to(const Index &side) const
{
  Frame result;
  for (int j = 0; j < n_axes; ++j)
    if (side[axes[j]] == 0)
    {
      result.axes[result.n_axes] = axes[j];
      result.reversed[result.n_axes++] = reversed[j];
    }
  return result;
}

CoarseTopology::CoarseTopology(const int dim, std::vector<Root> root_cells, const BoxInRoot &box)
  : dim(dim)
  , roots(std::move(root_cells))
  , box(box)
  , has_parallel_roots(roots.size() == 1)
{
  const std::vector<Index> corners = index_range(dim, 0, 1);
  const std::vector<Index> sides = index_range(dim, -1, 1);

  // A part is named by its lowest vertex and that vertex's neighbours in it, which also fixes its frame.
  std::map<std::vector<unsigned int>, unsigned int> ids;
  for (const Root &root : roots)
    for (const Index &side : sides)
    {
      int origin = -1;
      for (int c = 0; c < static_cast<int>(corners.size()); ++c)
      {
        bool on_part = true;
        for (int axis = 0; axis < dim; ++axis)
          on_part = on_part && side[axis] != 1 - 2 * corners[c][axis];
        if (on_part && (origin < 0 || root.vertices[c] < root.vertices[origin]))
          origin = c;
      }

      std::vector<std::pair<unsigned int, int>> neighbours;
      for (int axis = 0; axis < dim; ++axis)
        if (side[axis] == 0)
          neighbours.emplace_back(root.vertices[origin ^ (1 << axis)], axis);
      std::sort(neighbours.begin(), neighbours.end());

      Frame frame;
      std::vector<unsigned int> name{root.vertices[origin]};
      for (const auto &[vertex, axis] : neighbours)
      {
        name.push_back(vertex);
        frame.axes[frame.n_axes] = axis;
        frame.reversed[frame.n_axes++] = corners[origin][axis] == 1;
      }
      const unsigned int id = ids.try_emplace(name, ids.size()).first->second;
      valences.resize(ids.size());
      ++valences[id];
      parts.push_back({id, frame});
    }
}

CoarseTopology::CoarseTopology(const int dim,
                               const Spacing &extents,
                               const BoxInRoot &box,
                               const Index &n_roots,
                               const std::array<bool, 3> &periodic)
  : dim(dim)
  , roots(std::size_t{1} * n_roots[0] * n_roots[1] * n_roots[2], Root{{}, extents})
  , box(box)
  , has_parallel_roots(true)
{
  // A part is named by its centre, in half roots.
  const std::vector<Index> sides = index_range(dim, -1, 1);
  for (const Index &position : index_box({}, n_roots - Index{{1, 1, 1}}))
    for (const Index &side : sides)
    {
      unsigned int id = 0;
      for (int axis = dim - 1; axis >= 0; --axis)
      {
        const int n_centres = 2 * n_roots[axis] + (periodic[axis] ? 0 : 1);
        id = id * n_centres + (2 * position[axis] + 1 + side[axis]) % n_centres;
      }
      valences.resize(std::max<std::size_t>(valences.size(), id + 1));
      ++valences[id];
      parts.push_back({id, Frame{dim, {{0, 1, 2}}, {}}.restricted_to(side)});
    }
}

std::uint64_t CoarseTopology::n_cells(const int axis, const int k, const int level) const
{
  const auto factor = power<std::uint64_t>(k, std::abs(level - box.level));
  return level >= box.level ? box.cells[axis] * factor : (box.cells[axis] + factor - 1) / factor;
}

std::uint32_t closure(const int dim, const Index &side)
{
  std::uint32_t bits = 1U << lexicographic(dim, side, -1, 1);
  for (int axis = 0, stride = 1; axis < dim; ++axis, stride *= 3)
    if (side[axis] == 0)
      bits |= bits << stride | bits >> stride;
  return bits;
}
} // namespace adafac::internal
