#include "formats/meshes/element_geometry.h"

#include <algorithm>
#include <bitset>
#include <cmath>

namespace adafac::internal
{
namespace
{
/// For each simplex of the product and each of its vertices, the corners that lie over that vertex.
const std::vector<std::vector<CornerSet>> &factors_of(const ElementShape shape)
{
  static const std::array<std::vector<std::vector<CornerSet>>, 8> by_shape{{
    {},
    {{0b01, 0b10}},
    {{0b001, 0b010, 0b100}},
    {{0b1001, 0b0110}, {0b0011, 0b1100}},
    {{0b0001, 0b0010, 0b0100, 0b1000}},
    {{0b10011001, 0b01100110}, {0b00110011, 0b11001100}, {0b00001111, 0b11110000}},
    {{0b001001, 0b010010, 0b100100}, {0b000111, 0b111000}},
    {},
  }};
  return by_shape[static_cast<std::size_t>(shape)];
}

int count_of(const CornerSet corners)
{
  return static_cast<int>(std::bitset<8>(corners).count());
}

/// The vertices of a simplex that a node lies between.
int n_vertices_around(const ElementType::Node &node, const std::vector<CornerSet> &factor)
{
  return static_cast<int>(std::count_if(
    factor.begin(), factor.end(), [&](const CornerSet over_vertex) { return (over_vertex & node.between) != 0; }));
}
} // namespace

ElementGeometry::ElementGeometry(const ElementType &type, const std::vector<Point> &points)
  : shape(type.shape)
  , origin(points[0])
{
  double size = 0;
  for (const int n_corners : {1, 2, 3, 4, 6, 8})
    for (std::size_t node = 0; node < points.size(); ++node)
      if (count_of(type.nodes[node].between) == n_corners)
      {
        const Point so_far = n_corners == 1 ? origin : (*this)(place_of(type.nodes[node]));
        Point offset{};
        for (int axis = 0; axis < 3; ++axis)
          offset[axis] = points[node][axis] - so_far[axis];
        const double length = std::hypot(offset[0], offset[1], offset[2]);
        size = std::max(size, length);

        constexpr double round_off = 1e-9;
        const double noise = round_off * size + 1e-15 * std::hypot(origin[0], origin[1], origin[2]);
        degree = n_corners > 1 && length > noise ? type.degree : degree;
        if (n_corners == 1 || length > noise)
          terms.emplace_back(type.nodes[node], offset);
      }
}

double ElementGeometry::basis(const ElementType::Node &node, const Weights &weights) const
{
  double product = 1;
  for (const std::vector<CornerSet> &factor : factors_of(shape))
  {
    // Along an edge of third order, this is 1 at the node and 0 at the edge's other one.
    double lopsided = 0;
    for (const CornerSet over_vertex : factor)
      if ((over_vertex & node.between) != 0)
      {
        double barycentric = 0;
        for (std::size_t corner = 0; corner < weights.size(); ++corner)
          barycentric += (over_vertex >> corner & 1U) != 0 ? weights[corner] : 0.;
        product *= barycentric;
        lopsided += ((over_vertex & node.nearest) != 0 ? 2. : -1.) * barycentric;
      }
    const int n_vertices = n_vertices_around(node, factor);
    product *= n_vertices == 2 && node.nearest != 0 ? 4.5 * lopsided : std::array{1., 1., 4., 27.}[n_vertices];
  }
  return product;
}

ElementGeometry::Weights ElementGeometry::place_of(const ElementType::Node &node) const
{
  // Along each edge, the end towards the nearest corner has 2/3 in place of 1/2.
  Weights weights = centre_of(node.between);
  for (const std::vector<CornerSet> &factor : factors_of(shape))
    for (const CornerSet over_vertex : factor)
      for (std::size_t corner = 0; corner < weights.size(); ++corner)
        if (node.nearest != 0 && n_vertices_around(node, factor) == 2 && (over_vertex >> corner & 1U) != 0)
          weights[corner] *= (over_vertex & node.nearest) != 0 ? 4. / 3 : 2. / 3;
  return weights;
}

ElementGeometry::Point ElementGeometry::operator()(const Weights &weights) const
{
  Point sum{};
  for (const auto &[node, offset] : terms)
  {
    const double factor = basis(node, weights);
    for (int axis = 0; axis < 3; ++axis)
      sum[axis] += factor * offset[axis];
  }
  for (int axis = 0; axis < 3; ++axis)
    sum[axis] += origin[axis];
  return sum;
}

ElementGeometry::Weights ElementGeometry::centre_of(const CornerSet corners)
{
  Weights weights{};
  for (std::size_t corner = 0; corner < weights.size(); ++corner)
    weights[corner] = static_cast<double>(corners >> corner & 1U) / count_of(corners);
  return weights;
}

CornerSet ElementGeometry::span(const ElementShape shape, const CornerSet corners)
{
  CornerSet result = 0xFF;
  for (const std::vector<CornerSet> &factor : factors_of(shape))
  {
    CornerSet over_face = 0;
    for (const CornerSet over_vertex : factor)
      over_face |= (over_vertex & corners) != 0 ? over_vertex : 0;
    result &= over_face;
  }
  return result;
}

std::vector<int> ElementGeometry::neighbours(const ElementShape shape, const int corner)
{
  std::vector<int> found;
  for (int other = 0; other < n_corners_of(shape); ++other)
    if (count_of(span(shape, 1U << corner | 1U << other)) == 2)
      found.push_back(other);
  return found;
}
} // namespace adafac::internal
