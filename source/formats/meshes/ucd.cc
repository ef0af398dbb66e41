// AVS's format for unstructured cell data.

#include "base/text.h"
#include "formats/meshes/mesh_scanner.h"

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <string_view>
#include <utility>

namespace adafac::internal
{
void read_ucd(const std::string_view text, MeshDescription &mesh)
{
  using Shape = ElementShape;
  const std::map<std::string, Shape> shapes{
    {"pt", Shape::point},        {"line", Shape::line},      {"tri", Shape::triangle}, {"quad", Shape::quadrilateral},
    {"tet", Shape::tetrahedron}, {"hex", Shape::hexahedron}, {"prism", Shape::prism},  {"pyr", Shape::pyramid}};
  MeshScanner in(text, mesh);
  while (in.peek().substr(0, 1) == "#")
    in.line();
  std::size_t n_nodes = in.count();
  std::size_t n_elements = in.count();
  in.line();

  for (; n_nodes > 0; --n_nodes)
  {
    const MeshDescription::NodeLabel label = in.integer();
    in.add_node(label, in.point());
  }
  for (; n_elements > 0; --n_elements)
  {
    in.integer();
    const std::int64_t id = in.integer();
    const std::string name = fold(in.word());
    if (shapes.count(name) == 0)
      in.refuse("there is no cell type " + quote(name) + ".");
    const Shape shape = shapes.at(name);
    MeshDescription::Element element{ElementType::usual(shape, n_corners_of(shape)), {}, {}};
    for (int corner = 0; corner < n_corners_of(shape); ++corner)
      element.nodes.push_back(in.integer());

    // deal.II writes an id that is no boundary's as -1, or as the largest unsigned number.
    if (id > 0 && id < std::numeric_limits<unsigned int>::max())
      element.groups.push_back(mesh.find_or_add_group({in.to_id(id), ""}, dimension_of(shape)));
    mesh.elements.push_back(std::move(element));
  }
}
} // namespace adafac::internal
