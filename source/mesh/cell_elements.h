#pragma once

#include "formats/meshes/element_geometry.h"

#include <boost/container/static_vector.hpp>

#include <map>
#include <vector>

namespace adafac::internal
{
/// The elements of a description that have the problem's dimension, each once and checked, and the groups of their
/// faces.
class CellElements
{
public:
  /// The labels of the corners of an element, an edge or a face, in ascending order.
  using Corners = boost::container::static_vector<MeshDescription::NodeLabel, 8>;

  CellElements(const MeshDescription &description, int dim);

  struct Element
  {
    Corners corners_in(CornerSet some) const;

    ElementShape shape;

    /// In the element's order.
    Corners corners;
    ElementGeometry geometry;
    std::vector<int> groups;
    double thickness;
  };

  std::vector<Element> elements;
  std::map<Corners, std::vector<int>> face_groups;

  /// By shape.
  std::map<ElementShape, std::size_t> counts;

private:
  Element make_element(MeshDescription::Element given) const;
  void check_dimension() const;
  void check_plane() const;
  void check_faces_match() const;

  const MeshDescription &description;
  const int dim;
};
} // namespace adafac::internal
