#pragma once

#include "formats/meshes/mesh_description.h"

#include <array>
#include <utility>
#include <vector>

namespace adafac::internal
{
/**
 * The map of an element of up to third order, other than a pyramid.
 *
 * Such an element is a product of simplices: a prism is a triangle times a line. Each node adds a product of their
 * barycentric coordinates, as far as it lies off the map of the nodes before it.
 */
class ElementGeometry
{
public:
  using Point = std::array<double, 3>;

  /// A point of the element, as a weight for each corner.
  using Weights = std::array<double, 8>;

  /// `points` are in the order of the type.
  ElementGeometry(const ElementType &type, const std::vector<Point> &points);

  Point operator()(const Weights &weights) const;

  /// The centre of an edge, a face or the whole.
  static Weights centre_of(CornerSet corners);

  /// The corners that share an edge with one, in the order of the axes of the cell that is split off there.
  static std::vector<int> neighbours(ElementShape shape, int corner);

  /// The smallest edge, face or whole that holds some corners.
  static CornerSet span(ElementShape shape, CornerSet corners);

  /// 1 if no node is off its straight place.
  int degree = 1;

private:
  /// It is 1 at the node. It is 0 at the other nodes between the same corners, and on the rim around those.
  double basis(const ElementType::Node &node, const Weights &weights) const;
  Weights place_of(const ElementType::Node &node) const;

  ElementShape shape;
  Point origin;

  /// Corners first, and each edge or face after those on its rim.
  std::vector<std::pair<ElementType::Node, Point>> terms;
};
} // namespace adafac::internal
