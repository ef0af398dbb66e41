#include "tree/split_elements.h"

#include "base/key_numbers.h"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

namespace adafac::internal
{
namespace
{
constexpr int no_corner = -1;

/// Finds which corner of each root is that of an element.
class CornerSearch
{
public:
  explicit CornerSearch(const CoarseTopology &topology)
    : corners(topology.roots.size(), no_corner)
    , topology(topology)
    , n_faces(2 * topology.dim)
    , sides_of_faces(topology.n_parts())
  {
    for (unsigned int root = 0; root < corners.size(); ++root)
      for (unsigned int face = 0; face < n_faces; ++face)
        sides_of_faces[id_of(root, side_of_face(face))] ^= root * n_faces + face;
  }

  /// Settles all roots that faces connect with one. Returns false, and changes nothing, if its corner is the wrong one.
  bool spread_from(const unsigned int seed, const int corner)
  {
    std::vector<unsigned int> reached{seed};
    corners[seed] = corner;
    double n_vertices = 0;
    bool agrees = true;
    for (std::size_t i = 0; i < reached.size() && agrees; ++i)
    {
      const int c = corners[reached[i]];
      n_vertices += 1. / topology.valence(id_of(reached[i], {{2 * (c & 1) - 1, (c & 2) - 1, (c & 4) / 2 - 1}}));
      for (unsigned int face = 0; face < n_faces; ++face)
        agrees = agrees && carry_across(reached[i], face, reached);
    }

    // Every other vertex of a regular grid would pass too, as would the centres of the elements.
    constexpr double clearly_more = 1.15;
    if (agrees && static_cast<double>(reached.size()) > clearly_more * (1 << topology.dim) * n_vertices)
      return true;
    for (const unsigned int root : reached)
      corners[root] = no_corner;
    return false;
  }

  std::vector<int> corners;

private:
  unsigned int id_of(const unsigned int root, const Index &side) const
  {
    return topology.part(root, lexicographic(topology.dim, side, -1, 1)).id;
  }

  /// The corner behind a face is the mirror image of that before it.
  bool carry_across(const unsigned int root, const unsigned int face, std::vector<unsigned int> &reached)
  {
    const unsigned int id = id_of(root, side_of_face(face));
    if (topology.valence(id) != 2)
      return true;
    const unsigned int behind = sides_of_faces[id] ^ (root * n_faces + face);
    const unsigned int next = behind / n_faces;
    const auto &vertices = topology.roots[next].vertices;

    const int bit = 1 << face / 2;
    const int on_face = face % 2 == 0 ? corners[root] & ~bit : corners[root] | bit;
    auto corner = static_cast<int>(std::find(vertices.begin(), vertices.end(), topology.roots[root].vertices[on_face]) -
                                   vertices.begin());
    corner ^= on_face == corners[root] ? 0 : 1 << behind % n_faces / 2;
    if (corners[next] == no_corner)
    {
      corners[next] = corner;
      reached.push_back(next);
    }
    return corners[next] == corner;
  }

  const CoarseTopology &topology;
  const unsigned int n_faces;

  /// The exclusive or of a face's two sides, from which either gives the other.
  std::vector<unsigned int> sides_of_faces;
};
} // namespace

SplitElements::SplitElements(const CoarseTopology &topology)
{
  if (topology.has_parallel_roots || topology.has_seams)
    return;
  const int n_per_root = 1 << topology.dim;
  CornerSearch search(topology);
  unsigned int n_vertices = 0;
  for (unsigned int root = 0; root < topology.roots.size(); ++root)
  {
    for (int c = 0; c < n_per_root; ++c)
    {
      n_vertices = std::max(n_vertices, topology.roots[root].vertices[c] + 1);
      if (search.corners[root] == no_corner)
        search.spread_from(root, c);
    }
    if (search.corners[root] == no_corner)
      return;
  }

  constexpr unsigned int unnumbered = std::numeric_limits<unsigned int>::max();
  std::vector<unsigned int> numbers(n_vertices, unnumbered);
  KeyNumbers<std::array<unsigned int, 2>> pairs(n_vertices);
  for (unsigned int root = 0; root < topology.roots.size(); ++root)
  {
    const auto &vertices = topology.roots[root].vertices;
    unsigned int &number = numbers[vertices[search.corners[root]]];
    number = number == unnumbered ? n_corners++ : number;
    for (int c = 0; c < n_per_root; ++c)
      pairs.number_of({{vertices[c], number}}, vertices[c]);
  }

  starts.resize(n_vertices + 1);
  for (const auto &[vertex, parent] : pairs.keys)
    ++starts[vertex];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  parents.resize(pairs.keys.size());
  for (const auto &[vertex, parent] : pairs.keys)
    parents[--starts[vertex]] = parent;

  // Pieces that touch at a vertex alone may disagree on it.
  for (unsigned int vertex = 0; vertex < n_vertices; ++vertex)
    if (numbers[vertex] != unnumbered && !is_corner(vertex))
      n_corners = 0;
}
} // namespace adafac::internal
