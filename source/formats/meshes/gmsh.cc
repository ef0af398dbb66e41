// Gmsh's formats 1 to 4.1. Its own library would run a file that it does not recognise as a script.

#include "base/text.h"
#include "formats/meshes/mesh_scanner.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace adafac::internal
{
class GmshReader
{
public:
  GmshReader(const std::string_view bytes, MeshDescription &mesh)
    : in(bytes, mesh)
    , mesh(mesh)
  {}

  void read()
  {
    while (!in.at_end())
    {
      const std::string section(in.word().substr(1));
      in.line();
      const bool is_known = read_section(section);
      in.is_binary = false;
      const std::string end = (section == "NOD" || section == "ELM" ? "$END" : "$End") + section;
      if (is_known && in.peek() != end)
        in.refuse("the section $" + section + " does not end where its counts say, so the file may be cut short.");
      in.skip_past(end);
    }
  }

private:
  static constexpr NumberType size_type{'u', 8};

  bool read_section(const std::string &section)
  {
    if (section == "MeshFormat")
      read_format();
    else if (section == "PhysicalNames")
      read_names();
    else if (section == "Entities" || section == "PartitionedEntities")
      read_entities(section != "Entities");
    else if (section == "Nodes" && version >= 4)
      read_node_blocks();
    else if (section == "Elements" && version >= 4)
      read_element_blocks();
    else if (section == "Nodes" || section == "ParametricNodes" || section == "NOD")
      read_node_list(section == "ParametricNodes");
    else if (section == "Elements" || section == "ELM")
      read_element_list(section == "ELM");
    else
      return false;
    return true;
  }

  void read_format()
  {
    version = in.number();
    has_binary_data = in.integer() == 1;
    const std::int64_t word_size = in.integer();
    if (version >= 5 || (version >= 3 && version < 4) || (has_binary_data && (version == 4. || word_size != 8)))
      in.refuse("this variant of the format is not read. Save it with 'gmsh -format msh41'.");
    in.line();
    in.is_binary = has_binary_data;
    if (has_binary_data && in.integer() != 1)
      in.refuse("the binary data are big-endian or damaged. Save the mesh as text.");
  }

  void read_names()
  {
    for (std::size_t left = in.count(); left > 0; --left)
    {
      const auto dimension = static_cast<int>(in.to_id(in.integer()));
      const unsigned int id = in.to_id(in.integer());
      std::string_view name = in.line();
      if (name.size() >= 2 && name.front() == '"')
        name = trim(name.substr(1, name.size() - 2));
      mesh.find_or_add_group({id, std::string(name)}, dimension);
    }
  }

  void skip_integers(std::size_t count)
  {
    for (; count > 0; --count)
      in.integer();
  }

  void skip_numbers(std::int64_t count)
  {
    for (; count > 0; --count)
      in.number();
  }

  void add_group(const std::int64_t tag, const int dimension, std::vector<int> &groups)
  {
    if (tag != 0)
      groups.push_back(mesh.find_or_add_group({in.to_id(tag), ""}, dimension));
  }

  void read_entities(const bool are_partitioned)
  {
    in.is_binary = has_binary_data;
    if (are_partitioned)
    {
      in.integer(size_type);
      skip_integers(2 * in.count(size_type));
    }
    std::array<std::size_t, 4> counts{};
    for (std::size_t &count : counts)
      count = in.count(size_type);

    for (int dimension = 0; dimension < 4; ++dimension)
      for (std::size_t i = 0; i < counts[dimension]; ++i)
      {
        std::vector<int> &groups = entity_groups[{dimension, in.integer()}];

        // The cut between two partitions lists the groups of the entity that it cuts.
        bool is_cut = false;
        if (are_partitioned)
        {
          is_cut = in.integer() != dimension;
          in.integer();
          skip_integers(in.count(size_type));
        }
        skip_numbers(dimension == 0 && version > 4 ? 3 : 6);
        for (std::size_t left = in.count(size_type); left > 0; --left)
          if (const std::int64_t tag = in.integer(); !is_cut)
            add_group(tag, dimension, groups);
        if (dimension > 0)
          skip_integers(in.count(size_type));
      }
  }

  /// Returns the number of blocks.
  std::size_t read_block_counts()
  {
    in.is_binary = has_binary_data;
    const std::size_t n_blocks = in.count(size_type);
    for (int i = 0; i < (version > 4 ? 3 : 1); ++i)
      in.integer(size_type);
    return n_blocks;
  }

  /// The dimension and the tag.
  std::pair<std::int64_t, std::int64_t> read_entity()
  {
    const std::int64_t first = in.integer();
    const std::int64_t second = in.integer();
    return version > 4 ? std::pair(first, second) : std::pair(second, first);
  }

  void read_node_blocks()
  {
    for (std::size_t n_blocks = read_block_counts(); n_blocks > 0; --n_blocks)
    {
      const std::int64_t dimension = read_entity().first;
      const bool is_parametric = in.integer() != 0;
      std::vector<MeshDescription::NodeLabel> labels(in.count(size_type));
      for (std::size_t i = 0; i < labels.size() && version > 4; ++i)
        labels[i] = in.integer(size_type);
      for (const MeshDescription::NodeLabel known : labels)
      {
        const MeshDescription::NodeLabel label = version > 4 ? known : in.integer();
        in.add_node(label, in.point());
        skip_numbers(is_parametric && dimension < 3 ? dimension : 0);
      }
    }
  }

  void read_node_list(const bool are_parametric)
  {
    std::size_t left = in.count();
    in.line();
    for (in.is_binary = has_binary_data; left > 0; --left)
    {
      const MeshDescription::NodeLabel label = in.integer();
      in.add_node(label, in.point());
      if (are_parametric)
      {
        const std::int64_t dimension = in.integer();
        in.integer();
        skip_numbers(dimension < 3 ? dimension : 0);
      }
    }
  }

  const ElementType *read_type()
  {
    using Shape = ElementShape;
    static const std::map<std::int64_t, ElementType> types = [] {
      const std::string hexahedron = "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67";
      const std::string prism = "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45";
      const std::string pyramid = "0 1 2 3 4 01 03 04 12 14 23 24 34";
      const auto usual = [](const Shape shape, const int n_nodes) { return *ElementType::usual(shape, n_nodes); };

      // Third order has a node near each corner of an edge, a quadrilateral or a hexahedron.
      const auto near_each = [](const std::string &parts) {
        std::string nodes;
        for (const std::string &part : words(parts))
          for (const char corner : part)
            nodes += " " + part + corner;
        return nodes;
      };
      const std::string cubic_triangle = "0 1 2" + near_each("01 12 20");
      const std::string cubic_quadrilateral = "0 1 2 3" + near_each("01 12 23 30");
      const std::string cubic_tetrahedron = "0 1 2 3" + near_each("01 12 20 30 32 31");
      const std::string cubic_hexahedron = "0 1 2 3 4 5 6 7" + near_each("01 03 04 12 15 23 26 37 45 47 56 67");
      const std::string cubic_prism = "0 1 2 3 4 5" + near_each("01 02 03 12 14 25 34 35 45");
      return std::map<std::int64_t, ElementType>{
        {1, usual(Shape::line, 2)},
        {2, usual(Shape::triangle, 3)},
        {3, usual(Shape::quadrilateral, 4)},
        {4, usual(Shape::tetrahedron, 4)},
        {5, usual(Shape::hexahedron, 8)},
        {6, usual(Shape::prism, 6)},
        {7, usual(Shape::pyramid, 5)},
        {8, usual(Shape::line, 3)},
        {9, usual(Shape::triangle, 6)},
        {10, usual(Shape::quadrilateral, 9)},
        {11, {Shape::tetrahedron, "0 1 2 3 01 12 02 03 23 13"}},
        {12, {Shape::hexahedron, hexahedron + " 0123 0145 0347 1256 2367 4567 01234567"}},
        {13, {Shape::prism, prism + " 0134 0235 1245"}},
        {14, {Shape::pyramid, pyramid + " 0123"}},
        {15, usual(Shape::point, 1)},
        {16, usual(Shape::quadrilateral, 8)},
        {17, {Shape::hexahedron, hexahedron}},
        {18, {Shape::prism, prism}},
        {19, {Shape::pyramid, pyramid}},
        {20, {Shape::triangle, cubic_triangle}},
        {21, {Shape::triangle, cubic_triangle + " 012"}},
        {26, {Shape::line, "0 1" + near_each("01")}},
        {29, {Shape::tetrahedron, cubic_tetrahedron + " 012 013 023 123"}},
        {36, {Shape::quadrilateral, cubic_quadrilateral + near_each("0123")}},
        {39, {Shape::quadrilateral, cubic_quadrilateral}},
        {90, {Shape::prism, cubic_prism + " 012 345" + near_each("0143 0352 1254") + " 0123450 0123453"}},
        {92, {Shape::hexahedron, cubic_hexahedron + near_each("0321 0154 0473 1265 2376 4567 01234567")}},
        {99, {Shape::hexahedron, cubic_hexahedron}},
        {111, {Shape::prism, cubic_prism}},
        {137, {Shape::tetrahedron, cubic_tetrahedron}}};
    }();
    const std::int64_t number = in.integer();
    if (types.count(number) == 0)
      in.refuse(concatenate("elements of type ", number, " are not read. Mesh again with an order of 1 to 3."));
    return &types.at(number);
  }

  void read_element(const ElementType *type, const std::vector<int> &groups, const NumberType &label_type)
  {
    mesh.elements.push_back({type, std::vector<MeshDescription::NodeLabel>(type->nodes.size()), groups});
    for (MeshDescription::NodeLabel &node : mesh.elements.back().nodes)
      node = in.integer(label_type);
  }

  void read_element_blocks()
  {
    for (std::size_t n_blocks = read_block_counts(); n_blocks > 0; --n_blocks)
    {
      const std::vector<int> &groups = entity_groups[read_entity()];
      const ElementType *type = read_type();
      for (std::size_t left = in.count(size_type); left > 0; --left)
      {
        in.integer(size_type);
        read_element(type, groups, size_type);
      }
    }
  }

  /// An element of several groups appears once for each. In binary, a run of equal ones has a header.
  void read_element_list(const bool is_version_1)
  {
    std::size_t left = in.count();
    in.line();
    in.is_binary = has_binary_data;
    const ElementType *type = nullptr;
    std::size_t n_tags = 3;
    for (std::size_t left_in_run = 0; left > 0; --left, --left_in_run)
    {
      if (!has_binary_data)
        in.integer();
      if (left_in_run == 0)
      {
        type = read_type();
        left_in_run = has_binary_data ? std::max<std::size_t>(1, in.count()) : 1;
        n_tags = is_version_1 ? n_tags : in.count();
      }
      if (has_binary_data)
        in.integer();
      std::vector<int> groups;
      if (n_tags > 0)
      {
        add_group(in.integer(), dimension_of(type->shape), groups);
        skip_integers(n_tags - 1);
      }
      read_element(type, groups, {'i', 4});
    }
  }

  MeshScanner in;
  MeshDescription &mesh;
  double version = 2;
  bool has_binary_data = false;
  std::map<std::pair<std::int64_t, std::int64_t>, std::vector<int>> entity_groups;
};

void read_gmsh(const std::string_view bytes, MeshDescription &mesh)
{
  GmshReader(bytes, mesh).read();
}
} // namespace adafac::internal
