#include "mesh/cell_elements.h"

#include "base/key_numbers.h"
#include "base/text.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <set>
#include <string>
#include <utility>

namespace adafac::internal
{
namespace
{
void add_new_groups(const std::vector<int> &more, std::vector<int> &groups)
{
  for (const int group : more)
    if (std::find(groups.begin(), groups.end(), group) == groups.end())
      groups.push_back(group);
}

std::string name_point(const ElementGeometry::Point &point)
{
  return concatenate("(", point[0], ", ", point[1], ", ", point[2], ")");
}
} // namespace

CellElements::Corners CellElements::Element::corners_in(const CornerSet some) const
{
  Corners labels;
  for (std::size_t corner = 0; corner < corners.size(); ++corner)
    if ((some >> corner & 1U) != 0)
      labels.insert(std::upper_bound(labels.begin(), labels.end(), corners[corner]), corners[corner]);
  return labels;
}

CellElements::CellElements(const MeshDescription &description, const int dim)
  : description(description)
  , dim(dim)
{
  check_dimension();

  // Gmsh's format 2 repeats an element for each of its groups.
  KeyNumbers<Corners> known(description.elements.size());
  elements.reserve(description.elements.size());
  for (const MeshDescription::Element &given : description.elements)
  {
    const int dimension = dimension_of(given.type->shape);
    if (dimension < dim - 1 || (dimension < dim && given.groups.empty()))
      continue;
    Element element = make_element(given);
    if (dimension < dim)
    {
      add_new_groups(given.groups, face_groups[element.corners_in(0xFF)]);
      continue;
    }
    const std::size_t number = known.number_of(element.corners_in(0xFF));
    if (number == elements.size())
    {
      ++counts[element.shape];
      elements.push_back(std::move(element));
    }
    add_new_groups(given.groups, elements[number].groups);
  }
  if (dim == 2)
    check_plane();
  else
    check_faces_match();
}

void CellElements::check_dimension() const
{
  int highest = 0;
  for (const MeshDescription::Element &element : description.elements)
  {
    highest = std::max(highest, dimension_of(element.type->shape));
    if (element.type->shape == ElementShape::pyramid)
      throw Error(description.origin + " has pyramids, which cannot be split into hexahedra that fit their neighbours. "
                                       "Mesh it with tetrahedra alone.");
  }
  require(highest <= dim, description.origin, " has solid elements, but Dimension is 2. Set Dimension = 3.");
  require(highest == dim, description.origin, " has no ", dim == 3 ? "solid" : "surface",
          " elements, but Dimension is ", dim, ". Once there is a physical group, Gmsh saves only what is in one.");
}

CellElements::Element CellElements::make_element(MeshDescription::Element given) const
{
  // Some programs write a triangle as a quadrilateral with a corner twice.
  if (given.type->shape == ElementShape::quadrilateral && given.type->degree == 1 &&
      given.type->nodes[2].between == 1U << 2U)
    for (std::size_t corner = 0; corner < 4 && given.nodes.size() == 4; ++corner)
      if (given.nodes[corner] == given.nodes[(corner + 1) % 4])
      {
        given.nodes.erase(given.nodes.begin() + static_cast<std::ptrdiff_t>(corner));
        given.type = ElementType::usual(ElementShape::triangle, 3);
      }

  std::vector<ElementGeometry::Point> points;
  points.reserve(given.nodes.size());
  Corners corners(n_corners_of(given.type->shape));
  for (std::size_t i = 0; i < given.nodes.size(); ++i)
  {
    const auto node = description.nodes.find(given.nodes[i]);
    if (node == description.nodes.end())
      throw Error(concatenate(description.origin, " has an element with node ", given.nodes[i], ", but no such node."));
    points.push_back(node->second);
    for (std::size_t corner = 0; corner < corners.size(); ++corner)
      if (given.type->nodes[i].between == 1U << corner)
        corners[corner] = given.nodes[i];
  }
  const auto is_repeated = [&](const auto corner) { return std::count(corners.begin(), corners.end(), corner) > 1; };
  if (dimension_of(given.type->shape) == dim && std::any_of(corners.begin(), corners.end(), is_repeated))
    throw Error(description.origin + " has a collapsed element at " + name_point(points[0]) + ", with a corner twice.");
  return {given.type->shape, corners, ElementGeometry(*given.type, points), {}, given.thickness};
}

void CellElements::check_plane() const
{
  const ElementGeometry::Point &first = description.nodes.at(elements[0].corners[0]);
  double size = 0;
  const ElementGeometry::Point *highest = &first;
  for (const Element &element : elements)
    for (const MeshDescription::NodeLabel corner : element.corners)
    {
      const ElementGeometry::Point &point = description.nodes.at(corner);
      size = std::max(size, std::hypot(point[0] - first[0], point[1] - first[1]));
      highest = std::abs(point[2] - first[2]) > std::abs((*highest)[2] - first[2]) ? &point : highest;
    }

  // A slope of this size changes lengths by its square.
  constexpr double level = 1e-6;
  require(std::abs((*highest)[2] - first[2]) <= level * size, description.origin,
          " does not lie in a plane of constant z, as a 2D mesh must: it has nodes at ", name_point(first), " and ",
          name_point(*highest), ".");
}

void CellElements::check_faces_match() const
{
  // Two triangles that cover a quadrilateral are split in another way than it.
  if (counts.count(ElementShape::prism) == 0 && counts.size() == 1)
    return;
  std::set<Corners> on_quadrilaterals;
  for (const bool of_triangles : {false, true})
    for (const Element &element : elements)
      for (unsigned int three = 0; three < 1U << element.corners.size(); ++three)
      {
        const std::size_t n_spanned = std::bitset<8>(ElementGeometry::span(element.shape, three)).count();
        if (std::bitset<8>(three).count() != 3)
          continue;
        if (!of_triangles && n_spanned == 4)
          on_quadrilaterals.insert(element.corners_in(three));
        if (of_triangles && n_spanned == 3 && on_quadrilaterals.count(element.corners_in(three)) > 0)
          throw Error(description.origin + " has a triangle against a quadrilateral at " +
                      name_point(element.geometry(ElementGeometry::centre_of(three))) +
                      ", so its faces do not match. Mesh it with tetrahedra alone.");
      }
}
} // namespace adafac::internal
