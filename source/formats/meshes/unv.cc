// I-DEAS universal files, as Salome and Gmsh write them: numbered data sets, each between two lines of -1.

#include "base/text.h"
#include "formats/meshes/mesh_scanner.h"

#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
using UnvElements = std::unordered_map<std::int64_t, std::size_t>;

const ElementType *unv_type(const std::int64_t descriptor, const std::size_t n_nodes)
{
  // Nodes of second order lie between their corners in the list too.
  using Shape = ElementShape;
  static const std::vector<ElementType> second_order{
    {Shape::line, "0 01 1"},
    {Shape::triangle, "0 01 1 12 2 20"},
    {Shape::quadrilateral, "0 01 1 12 2 23 3 30"},
    {Shape::tetrahedron, "0 01 1 12 2 20 03 13 23 3"},
    {Shape::prism, "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53"},
    {Shape::hexahedron, "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74"}};
  constexpr int first_surface = 41;
  constexpr int first_solid = 111;
  const int dimension = descriptor < first_surface ? 1 : descriptor < first_solid ? 2 : 3;
  for (const ElementType &type : second_order)
    if (dimension_of(type.shape) == dimension && type.nodes.size() == n_nodes)
      return &type;
    else if (dimension_of(type.shape) == dimension && static_cast<std::size_t>(n_corners_of(type.shape)) == n_nodes)
      return ElementType::usual(type.shape, n_nodes);
  return nullptr;
}

void read_unv_element(MeshScanner &in, MeshDescription &mesh, UnvElements &by_label)
{
  by_label[in.integer()] = mesh.elements.size();
  const std::int64_t descriptor = in.integer();
  for (int property = 0; property < 3; ++property)
    in.integer();
  std::vector<MeshDescription::NodeLabel> nodes(in.count());
  const ElementType *type = unv_type(descriptor, nodes.size());
  if (type == nullptr)
    in.refuse(concatenate("elements of type ", descriptor, " with ", nodes.size(), " nodes are not read."));
  for (int beam_property = 0; beam_property < 3 && type->shape == ElementShape::line; ++beam_property)
    in.integer();
  for (MeshDescription::NodeLabel &node : nodes)
    node = in.integer();
  mesh.elements.push_back({type, std::move(nodes), {}});
}

void read_unv_group(MeshScanner &in, MeshDescription &mesh, const UnvElements &by_label)
{
  const std::int64_t number = in.integer();
  for (int active_set = 0; active_set < 6; ++active_set)
    in.integer();
  std::size_t left = in.count();
  in.line();

  // A name that is a number is the id, as deal.II has it.
  const std::string name(in.line());
  const int group = static_cast<int>(mesh.groups.size());
  mesh.groups.push_back({in.to_id(parse_number(name) ? in.to_integer(name) : number), name});

  constexpr int node_entity = 7;
  constexpr int element_entity = 8;
  std::vector<MeshDescription::NodeLabel> nodes;
  bool has_elements = false;
  for (; left > 0; --left)
  {
    const std::int64_t kind = in.integer();
    const std::int64_t label = in.integer();
    in.integer();
    in.integer();
    if (kind == node_entity)
      nodes.push_back(label);
    if (kind != element_entity)
      continue;
    if (by_label.count(label) == 0)
      in.refuse(concatenate("the group ", quote(name), " names element ", label, ", which the file lacks."));
    mesh.elements[by_label.at(label)].groups.push_back(group);
    has_elements = true;
  }
  if (!has_elements)
    mesh.node_sets.emplace_back(group, std::move(nodes));
}
} // namespace

void read_unv(const std::string_view text, MeshDescription &mesh)
{
  constexpr int nodes = 2411;
  constexpr int elements = 2412;
  MeshScanner in(text, mesh);
  UnvElements by_label;
  std::set<std::string> ignored;
  while (!in.at_end())
  {
    if (in.word() != "-1")
      in.refuse("a data set must start with -1.");
    const std::int64_t set = in.integer();
    const bool holds_groups = set == 2435 || set == 2452 || set == 2467 || set == 2477;

    // The header, units that scale all lengths alike, coordinate systems for display, and results.
    static const std::set<std::int64_t> harmless{151, 164, 2400, 2420, 55, 56, 57, 58, 2414};
    if (set != nodes && set != elements && !holds_groups && harmless.count(set) == 0)
      ignored.insert(std::to_string(set));
    while ((set == nodes || set == elements || holds_groups) && in.peek() != "-1")
      if (set == nodes)
      {
        const MeshDescription::NodeLabel label = in.integer();
        in.line();
        in.add_node(label, in.point());
      }
      else if (set == elements)
        read_unv_element(in, mesh, by_label);
      else
        read_unv_group(in, mesh, by_label);
    in.skip_past("-1");
  }
  if (!ignored.empty())
    mesh.warnings.push_back(mesh.origin + " has data sets that are ignored: " +
                            join({ignored.begin(), ignored.end()}, ", ") + ". They may hold groups or conditions.");
}
} // namespace adafac::internal
