#include "tree/coarse_topology.h"

#include "base/key_numbers.h"

#include <algorithm>
#include <limits>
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

Frame carry_over(const Frame &across, const Frame &before, const Frame &behind)
{
  Frame result = across;
  for (int i = 0; i < across.n_axes; ++i)
    for (int j = 0; j < across.n_axes; ++j)
      if (before.axes[j] == across.axes[i])
      {
        result.axes[i] = behind.axes[j];
        result.reversed[i] = across.reversed[i] != (before.reversed[j] != behind.reversed[j]);
      }
  return result;
}

CoarseTopology::CoarseTopology(const int dim,
                               std::vector<Root> root_cells,
                               const BoxInRoot &box,
                               std::vector<unsigned int> root_order)
  : dim(dim)
  , roots(std::move(root_cells))
  , box(box)
  , has_parallel_roots(roots.size() == 1)
  , order(std::move(root_order))
{
  const std::vector<Index> sides = index_range(dim, -1, 1);
  std::vector<std::vector<int>> corners_of_sides(sides.size());
  for (std::size_t number = 0; number < sides.size(); ++number)
    for (int c = 0; c < 1 << dim; ++c)
      if (const Index &side = sides[number];
          side[0] != 1 - 2 * (c & 1) && side[1] != 1 - 2 * (c >> 1 & 1) && side[2] != 1 - 2 * (c >> 2))
        corners_of_sides[number].push_back(c);

  // A part is named by its lowest vertex and that vertex's neighbours in it, which also fixes its frame.
  constexpr unsigned int none = std::numeric_limits<unsigned int>::max();
  unsigned int last_vertex = 0;
  for (const Root &root : roots)
    last_vertex = std::max(last_vertex, *std::max_element(root.vertices.begin(), root.vertices.end()));
  KeyNumbers<std::array<unsigned int, 4>> numbers(last_vertex);
  ids.reserve(roots.size() * sides.size());
  frame_numbers.reserve(ids.capacity());
  for (const Root &root : roots)
    for (std::size_t number = 0; number < sides.size(); ++number)
    {
      const std::vector<int> &corners = corners_of_sides[number];
      const auto [lowest, highest] = std::minmax_element(
        corners.begin(), corners.end(), [&](const int a, const int b) { return root.vertices[a] < root.vertices[b]; });
      const int origin = *lowest;
      std::array<std::pair<unsigned int, int>, 3> neighbours;
      for (int axis = 0; axis < 3; ++axis)
        neighbours[axis] = {axis < dim && sides[number][axis] == 0 ? root.vertices[origin ^ (1 << axis)] : none, axis};
      std::sort(neighbours.begin(), neighbours.end());

      Frame frame;
      for (const auto &[vertex, axis] : neighbours)
        if (vertex != none)
        {
          frame.axes[frame.n_axes] = axis;
          frame.reversed[frame.n_axes++] = (origin >> axis & 1) == 1;
        }
      add_part(
        numbers.number_of({{root.vertices[origin], neighbours[0].first, neighbours[1].first, neighbours[2].first}},
                          root.vertices[*highest]),
        frame);
    }
  valences.shrink_to_fit();
}

void CoarseTopology::add_part(const unsigned int id, const Frame &frame)
{
  frames[frame.number()] = frame;
  frame_numbers.push_back(frame.number());
  ids.push_back(id);
  valences.resize(std::max<std::size_t>(valences.size(), id + 1));
  ++valences[id];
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
      add_part(id, Frame{dim, {{0, 1, 2}}, {}}.restricted_to(side));
    }
}

void CoarseTopology::join(const std::vector<Seam> &seams)
{
  has_seams = !seams.empty();
  const std::vector<Index> sides = index_range(dim, -1, 1);
  std::vector<std::vector<std::size_t>> copies(has_seams ? n_parts() : 0);
  for (std::size_t i = 0; i < ids.size() && has_seams; ++i)
    copies[ids[i]].push_back(i);

  for (const Seam &seam : seams)
    for (int number = 0; number < static_cast<int>(sides.size()); ++number)
    {
      if ((closure(dim, side_of_face(seam.face)) >> number & 1U) == 0)
        continue;

      // The part and its frame as the other root sees them.
      const Part own = part(seam.root, number);
      const int origin = static_cast<int>(nonzero_axes((sides[number] + Index{{1, 1, 1}}) / 2));
      const int twin = seam.corners[origin];
      Index side{{2 * (twin & 1) - 1, (twin & 2) - 1, (twin & 4) / 2 - 1}};
      Frame seen = own.frame;
      for (int j = 0; j < seen.n_axes; ++j)
      {
        seen.axes[j] = (twin ^ seam.corners[origin | 1 << own.frame.axes[j]]) / 2;
        seen.reversed[j] = own.frame.reversed[j] != ((twin >> seen.axes[j] & 1) == 1);
        side[seen.axes[j]] = 0;
      }

      const Part other = part(seam.other_root, lexicographic(dim, side, -1, 1));
      if (other.id == own.id)
        continue;
      for (const std::size_t i : std::exchange(copies[other.id], {}))
      {
        const Frame frame = carry_over(seen, other.frame, frames[frame_numbers[i]]);
        frames[frame.number()] = frame;
        frame_numbers[i] = frame.number();
        ids[i] = own.id;
        copies[own.id].push_back(i);
      }
      valences[own.id] += std::exchange(valences[other.id], 0);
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
