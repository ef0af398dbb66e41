#pragma once

#include "kernels/patch_operator.h"

#include <array>
#include <cmath>
#include <cstdint>
#include <tuple>
#include <vector>

namespace adafac::internal
{
/// The axes of an edge or face, in the order and sense that all cells around it agree on.
struct Frame
{
  int n_axes = 0;
  std::array<int, 3> axes{};
  std::array<bool, 3> reversed{};

  /// The points of [first, last]^n_axes in the agreed order, in a cell's own coordinates. Other coordinates are zero.
  std::vector<Index> points(int first, int last) const;

  /// The frame of a smaller part inside this one, which extends along the axes where `side` is zero.
  Frame restricted_to(const Index &side) const;

  /// Each frame has its own. The third axis follows from the other two.
  std::uint8_t number() const
  {
    int result = n_axes == 3 && reversed[2] ? 4 : n_axes;
    for (int j = 0; j < 2; ++j)
      result = 6 * result + 2 * axes[j] + (reversed[j] ? 1 : 0);
    return static_cast<std::uint8_t>(result);
  }

  bool operator<(const Frame &other) const
  {
    return std::tie(n_axes, axes, reversed) < std::tie(other.n_axes, other.axes, other.reversed);
  }
};

/// The top of a tree of patches: a cell of the coarse mesh, or a cube that covers a whole box.
struct Root
{
  /// Global vertex numbers, in lexicographic order.
  std::array<unsigned int, 8> vertices;

  /// The mean edge length along each axis.
  Spacing extents;
};

/// Appends a root. Lengths that differ from the first root's by round-off alone become equal, so that their patches can
/// share an operator.
inline void add_root(Root root, std::vector<Root> &roots)
{
  for (int axis = 0; axis < 3 && !roots.empty(); ++axis)
    if (std::abs(root.extents[axis] - roots[0].extents[axis]) < 1e-12 * root.extents[axis])
      root.extents[axis] = roots[0].extents[axis];
  roots.push_back(root);
}

/// A box of any size lies in the lower corner of one root. Its coarse cells are those of the root's level `level`, and
/// the rest of the root is padding.
struct BoxInRoot
{
  int level = 0;
  std::array<std::uint64_t, 3> cells{{1, 1, 1}};
};

/// Carries axes that lie in a part from one root around it to another, given the frames that they have for it.
Frame carry_over(const Frame &across, const Frame &before, const Frame &behind);

/// Two faces of roots that are one, as on periodic sides.
struct Seam
{
  unsigned int root;
  unsigned int face;
  unsigned int other_root;
  unsigned int other_face;

  /// For each corner of the root on its face, that of the other root.
  std::array<int, 8> corners;
};

/// Which roots share which corners, edges and faces, for any valence and orientation.
class CoarseTopology
{
public:
  CoarseTopology(int dim, std::vector<Root> roots, const BoxInRoot &box = {}, std::vector<unsigned int> order = {});

  /// Equal roots in rows, with x running fastest. Along a periodic axis the last one touches the first.
  CoarseTopology(
    int dim, const Spacing &extents, const BoxInRoot &box, const Index &n_roots, const std::array<bool, 3> &periodic);

  /// Makes the parts on both sides of each seam the same.
  void join(const std::vector<Seam> &seams);

  /// The cells of a level along an axis of a root that lie in the domain, wholly or in part.
  std::uint64_t n_cells(int axis, int k, int level) const;

  struct Part
  {
    unsigned int id;
    const Frame &frame;
  };

  /// Parts are numbered like the directions of a PatchLayout.
  Part part(const unsigned int root, const int number) const
  {
    const std::size_t i = std::size_t{root} * (dim == 2 ? 9 : 27) + number;
    return {ids[i], frames[frame_numbers[i]]};
  }

  /// From here on, the roots are the cells of a mesh that is fine by itself, and p4est is slow to take them.
  static constexpr std::size_t many_roots = 2000;

  unsigned int n_parts() const { return valences.size(); }

  /// The number of coarse cells around a part.
  int valence(const unsigned int id) const { return valences[id]; }

  const int dim;
  const std::vector<Root> roots;
  const BoxInRoot box;

  /// Whether all roots have the same axes, as those of a box do.
  const bool has_parallel_roots;

  bool has_seams = false;

  /// The roots in an order that keeps neighbours together; empty if that is their own.
  const std::vector<unsigned int> order;

private:
  void add_part(unsigned int id, const Frame &frame);

  /// By root and part.
  std::vector<unsigned int> ids;
  std::vector<std::uint8_t> frame_numbers;

  /// By their numbers.
  std::array<Frame, 256> frames;
  std::vector<int> valences;
};

/// A bit for the given part and for each part on its rim.
std::uint32_t closure(int dim, const Index &side);

/// The side of a cell's face, in deal.II's numbering of faces.
inline Index side_of_face(const unsigned int face)
{
  const int sign = face % 2 == 0 ? -1 : 1;
  return {{face / 2 == 0 ? sign : 0, face / 2 == 1 ? sign : 0, face / 2 == 2 ? sign : 0}};
}
} // namespace adafac::internal
