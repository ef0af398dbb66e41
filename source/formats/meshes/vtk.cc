// VTK's legacy format for unstructured grids, up to version 5.1, as text or binary.

#include "base/text.h"
#include "formats/meshes/mesh_scanner.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace adafac::internal
{
class VtkReader
{
public:
  VtkReader(const std::string_view bytes, MeshDescription &mesh)
    : in(bytes, mesh)
    , mesh(mesh)
  {}

  void read()
  {
    const std::vector<std::string> first_line = words(in.line());
    has_offsets = parse_number(first_line.back()).value_or(0.) >= 5.;
    in.line();
    has_binary_data = upper_case(in.word()) == "BINARY";
    in.word();
    if (const std::string kind = upper_case(in.word()); kind != "UNSTRUCTURED_GRID")
      in.refuse("the data set is " + quote(kind) + ". Save it as an unstructured grid.");
    while (!in.at_end())
      read_section(upper_case(in.word()));
    if (types_read != mesh.elements.size())
      in.refuse("CELL_TYPES is missing, so the file may be cut short.");
  }

private:
  /// Reads what follows a heading, which has been read up to the name of the type.
  std::vector<double>
  read_array(const std::size_t count, const std::string &type_name, const bool has_lookup_table = false)
  {
    static const std::map<std::string, std::pair<char, int>> types{
      {"char", {'i', 1}},          {"signed_char", {'i', 1}},    {"unsigned_char", {'u', 1}},
      {"short", {'i', 2}},         {"unsigned_short", {'u', 2}}, {"int", {'i', 4}},
      {"unsigned_int", {'u', 4}},  {"long", {'i', 8}},           {"unsigned_long", {'u', 8}},
      {"vtktypeint8", {'i', 1}},   {"vtktypeint16", {'i', 2}},   {"vtktypeint32", {'i', 4}},
      {"vtktypeint64", {'i', 8}},  {"vtktypeuint8", {'u', 1}},   {"vtktypeuint16", {'u', 2}},
      {"vtktypeuint32", {'u', 4}}, {"vtktypeuint64", {'u', 8}},  {"vtkidtype", {'i', 4}},
      {"float", {'f', 4}},         {"vtktypefloat32", {'f', 4}}, {"double", {'f', 8}},
      {"vtktypefloat64", {'f', 8}}};
    const auto type = types.find(fold(type_name));
    if (type == types.end())
      in.refuse("arrays of the type " + quote(type_name) + " are not read.");
    in.line();
    if (has_lookup_table && (has_binary_data || upper_case(in.peek()) == "LOOKUP_TABLE"))
      in.line();

    in.is_binary = has_binary_data;
    std::vector<double> values;
    while (values.size() < count)
      values.push_back(in.number({type->second.first, type->second.second, true}));
    in.is_binary = false;
    return values;
  }

  std::vector<std::int64_t> read_integers(const std::size_t count, const std::string &type_name)
  {
    std::vector<std::int64_t> integers;
    for (const double value : read_array(count, type_name))
      integers.push_back(in.whole_number(value));
    return integers;
  }

  std::string word() { return std::string(in.word()); }

  void read_section(const std::string &keyword)
  {
    if (keyword == "POINTS")
    {
      const std::size_t count = in.count();
      const std::vector<double> x = read_array(3 * count, word());
      for (std::size_t i = 0; i < count; ++i)
        in.add_node(static_cast<std::int64_t>(i), {{x[3 * i], x[3 * i + 1], x[3 * i + 2]}});
    }
    else if (keyword == "CELLS")
      read_cells();
    else if (keyword == "CELL_TYPES")
      read_types();
    else if (keyword == "CELL_DATA" || keyword == "POINT_DATA")
    {
      on_cells = keyword == "CELL_DATA";
      n_tuples = in.to_id(in.integer());
    }
    else if (keyword == "METADATA")
      for (in.line(); !in.line().empty();)
        ;
    else if (keyword == "FIELD")
      read_field();
    else
      read_attribute(keyword);
  }

  void read_cells()
  {
    const std::size_t n_first = in.count();
    const std::size_t n_second = in.count();
    std::vector<std::int64_t> offsets;
    if (has_offsets)
    {
      in.word();
      offsets = read_integers(n_first, word());
      in.word();
    }
    const std::vector<std::int64_t> nodes = read_integers(n_second, has_offsets ? word() : "int");

    // Without offsets, each cell starts with its number of nodes.
    const auto size = static_cast<std::int64_t>(nodes.size());
    std::int64_t end = 0;
    for (std::size_t cell = has_offsets ? 1 : 0; cell < n_first; ++cell)
    {
      const std::int64_t first = has_offsets ? end : end + 1;
      end = has_offsets ? offsets[cell] : first + (end < size ? nodes[end] : 0);
      if (end < first || end > size)
        in.refuse("the sizes of the cells do not fit their list of nodes.");
      mesh.elements.push_back({nullptr, {nodes.begin() + first, nodes.begin() + end}, {}});
    }
  }

  void read_types()
  {
    using Shape = ElementShape;
    static const ElementType pixel(Shape::quadrilateral, "0 1 3 2");
    static const ElementType voxel(Shape::hexahedron, "0 1 3 2 4 5 7 6");
    static const std::map<std::int64_t, Shape> shapes{
      {1, Shape::point},          {3, Shape::line},           {5, Shape::triangle},    {8, Shape::quadrilateral},
      {9, Shape::quadrilateral},  {10, Shape::tetrahedron},   {11, Shape::hexahedron}, {12, Shape::hexahedron},
      {13, Shape::prism},         {14, Shape::pyramid},       {21, Shape::line},       {22, Shape::triangle},
      {23, Shape::quadrilateral}, {24, Shape::tetrahedron},   {25, Shape::hexahedron}, {26, Shape::prism},
      {27, Shape::pyramid},       {28, Shape::quadrilateral}, {29, Shape::hexahedron}, {32, Shape::prism}};
    const std::vector<std::int64_t> numbers = read_integers(in.count(), "int");
    if (numbers.size() != mesh.elements.size())
      in.refuse("CELL_TYPES and CELLS differ in their number of cells.");
    for (types_read = 0; types_read < numbers.size(); ++types_read)
    {
      MeshDescription::Element &element = mesh.elements[types_read];
      const std::int64_t number = numbers[types_read];
      element.type = shapes.count(number) > 0 ? ElementType::usual(shapes.at(number), element.nodes.size()) : nullptr;
      if (number == 8 || number == 11)
        element.type = number == 8 ? &pixel : &voxel;
      if (element.type == nullptr || element.type->nodes.size() != element.nodes.size())
        in.refuse(concatenate("cells of type ", number, " with ", element.nodes.size(), " nodes are not read."));
    }
  }

  void read_attribute(const std::string &keyword)
  {
    static const std::map<std::string, std::size_t> widths{{"SCALARS", 1}, {"VECTORS", 3},    {"NORMALS", 3},
                                                           {"TENSORS", 9}, {"GLOBAL_IDS", 1}, {"PEDIGREE_IDS", 1}};
    if (widths.count(keyword) == 0)
      in.refuse("the section " + quote(keyword) + " is not read.");
    const std::string name = word();
    const std::string type = word();
    const std::string_view components = in.peek_in_line();
    const std::size_t width = components.empty() ? widths.at(keyword) : in.to_id(in.to_integer(components));
    use_array(name, read_array(n_tuples * width, type, keyword == "SCALARS"));
  }

  void read_field()
  {
    in.word();
    for (std::size_t left = in.count(); left > 0; --left)
    {
      if (in.peek() == "METADATA")
        read_section(word());
      const std::string name = word();
      const std::size_t width = in.count();
      const std::size_t count = width * in.count();
      use_array(name, read_array(count, word()));
    }
  }

  /// The names are those of deal.II, Gmsh and meshio. Negative values stand for none.
  void use_array(const std::string &name, const std::vector<double> &values)
  {
    const std::string folded = fold(name);
    const bool holds_ids = folded.rfind("material", 0) == 0 || folded == "cellentityids" || folded == "gmsh:physical";
    if (!on_cells || values.size() != types_read)
      return;
    if (folded == "vtkghosttype" && std::any_of(values.begin(), values.end(), [](const double v) { return v != 0.; }))
      mesh.warnings.push_back(mesh.origin + " marks cells as ghosts or hidden in vtkGhostType, but all cells count.");
    if (holds_ids && !name_of_ids.empty())
      mesh.warnings.push_back(mesh.origin + " has the materials in " + quote(name_of_ids) + ", so " + quote(name) +
                              " is ignored.");
    if (!holds_ids || !name_of_ids.empty())
      return;
    name_of_ids = name;
    for (std::size_t cell = 0; cell < values.size(); ++cell)
      if (MeshDescription::Element &element = mesh.elements[cell]; values[cell] > 0. && values[cell] < no_id)
        element.groups = {
          mesh.find_or_add_group({in.to_id(in.whole_number(values[cell])), ""}, dimension_of(element.type->shape))};
  }

  /// deal.II's -1, if it is written without a sign.
  static constexpr double no_id = 4294967295.;

  MeshScanner in;
  MeshDescription &mesh;
  bool has_offsets = false;
  bool has_binary_data = false;
  bool on_cells = false;
  std::string name_of_ids;
  std::size_t n_tuples = 0;
  std::size_t types_read = 0;
};

void read_vtk(const std::string_view bytes, MeshDescription &mesh)
{
  VtkReader(bytes, mesh).read();
}
} // namespace adafac::internal
