// Abaqus input files: keywords that start with a star, each with lines of data.

#include "base/text.h"
#include "mesh_input/mesh_scanner.h"

#include <algorithm>
#include <map>
#include <set>

namespace adafac::internal
{
class AbaqusReader
{
public:
  AbaqusReader(const std::string_view text, MeshDescription &mesh)
    : in(text, mesh)
    , mesh(mesh)
  {}

  void read()
  {
    while (!in.at_end())
      if (at_data())
        in.line();
      else if (!in.at_end())
        read_keyword();
    for (auto &[name, set] : node_sets)
      if (element_sets.count(name) == 0)
        mesh.node_sets.emplace_back(mesh.find_or_add_group({std::nullopt, set.name}), std::move(set.labels));
    for (const auto &[name, set] : element_sets)
      add_to_group(
        set.labels,
        mesh.find_or_add_group(
          {number_after(name, {"physicalline", "physicalsurface", "physicalvolume", "eb"}), set.name}, n_sets++));
  }

private:
  using Labels = std::vector<std::int64_t>;
  using Options = std::map<std::string, std::string>;
  struct Set
  {
    std::string name;
    Labels labels;
  };
  using Sets = std::map<std::string, Set>;

  /// Passes over comments.
  bool at_data()
  {
    while (in.peek().substr(0, 2) == "**")
      in.line();
    return !in.at_end() && in.peek()[0] != '*';
  }

  /// Without the empty item after a last comma. `continues` says whether there was one.
  std::vector<std::string> read_items()
  {
    std::vector<std::string> items = split(in.line(), ',');
    continues = !items.empty() && items.back().empty();
    items.resize(items.size() - (continues ? 1 : 0));
    for (std::string &item : items)
      item.erase(std::remove(item.begin(), item.end(), '"'), item.end());
    return items;
  }

  /// The ids are those that deal.II and Gmsh put into names.
  std::optional<unsigned int> number_after(const std::string &name, const std::vector<std::string> &prefixes) const
  {
    for (const std::string &prefix : prefixes)
      if (name.size() > prefix.size() && name.rfind(prefix, 0) == 0 &&
          name.find_first_not_of("0123456789", prefix.size()) == std::string::npos)
        return in.to_id(in.to_integer(name.substr(prefix.size())));
    return std::nullopt;
  }

  std::optional<unsigned int> number_at_end(const std::string &name) const
  {
    return number_after(name, {name.substr(0, name.find_last_not_of("0123456789") + 1)});
  }

  void read_keyword()
  {
    std::vector<std::string> items = read_items();
    while (continues && at_data() && in.peek_in_line().find('=') != std::string_view::npos)
      for (const std::string &item : read_items())
        items.push_back(item);
    const std::string keyword = fold(items[0].substr(1));
    Options options;
    for (const std::string &item : items)
      options[fold(item.substr(0, item.find('=')))] = trim(item.substr(std::min(item.find('='), item.size() - 1) + 1));

    if (keyword == "include" || options.count("input") > 0 || keyword == "ngen" || keyword == "elgen" ||
        keyword == "nfill" || keyword == "ncopy" || keyword == "elcopy" || keyword == "tie" || keyword == "mpc" ||
        keyword == "equation" || (keyword == "system" && at_data()) ||
        (keyword == "node" && options.count("system") > 0))
      in.refuse(quote(items[0]) +
                " shapes the mesh in a way that is not read. Export all nodes and elements into one file.");
    if ((keyword == "part" && ++n_parts > 1) || (keyword == "instance" && (++n_instances > 1 || moves_instance())))
      in.refuse("the assembly has several parts, or moves one. Merge them, or export without parts and assemblies.");

    if (keyword == "node")
      read_nodes(options);
    else if (keyword == "element")
      read_elements(options);
    else if (keyword == "elset" || keyword == "nset")
      read_set(keyword == "elset" ? element_sets : node_sets, options[keyword], options.count("generate") > 0);
    else if (keyword == "surface")
      read_surface(options);
    else if (keyword == "solid section")
      add_to_group(members(element_sets, options["elset"]),
                   mesh.find_or_add_group({number_at_end(options["material"]), options["material"]}, n_sets++));
  }

  bool moves_instance()
  {
    while (at_data())
      for (const std::string &item : read_items())
        if (in.to_number(item) != 0.)
          return true;
    return false;
  }

  void read_nodes(Options &options)
  {
    Labels *set = options.count("nset") > 0 ? &named(node_sets, options["nset"]) : nullptr;
    while (at_data())
    {
      const std::vector<std::string> items = read_items();
      std::array<double, 3> point{};
      for (std::size_t axis = 0; axis < 3 && axis + 1 < items.size(); ++axis)
        point[axis] = items[axis + 1].empty() ? 0. : in.to_number(items[axis + 1]);
      in.add_node(in.to_integer(items[0]), point);
      if (set != nullptr)
        set->push_back(in.to_integer(items[0]));
    }
  }

  static const ElementType *type_of(const int dimension, const std::size_t n_nodes)
  {
    using Shape = ElementShape;
    static const ElementType three_node_line(Shape::line, "0 01 1");
    if (dimension == 1 && n_nodes == 3)
      return &three_node_line;
    for (const Shape shape : {Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                              Shape::hexahedron, Shape::prism, Shape::pyramid})
      if (const ElementType *type = ElementType::usual(shape, n_nodes);
          type != nullptr && (dimension_of(shape) == dimension || n_nodes <= 2))
        return type;
    return nullptr;
  }

  void read_elements(Options &options)
  {
    const std::string name = upper_case(options["type"]);
    const std::size_t solid = name.find("C3D");
    const std::set<std::string> line_families{"T2D", "T3D", "B21", "B22", "B31", "B32", "B33", "DC1", "R2D"};
    const int dimension = solid != std::string::npos ? 3 : line_families.count(name.substr(0, 3)) > 0 ? 1 : 2;
    const std::size_t n_solid_nodes = dimension == 3 ? std::strtoul(name.c_str() + solid + 3, nullptr, 10) : 0;
    if (name.find("CAX") != std::string::npos)
      mesh.warnings.push_back(mesh.origin + " has axisymmetric elements, but they are solved as plane ones.");

    Labels *set = options.count("elset") > 0 ? &named(element_sets, options["elset"]) : nullptr;
    while (at_data())
    {
      Labels labels;
      do
        for (const std::string &item : read_items())
          labels.push_back(in.to_integer(item));
      while (continues && labels.size() <= n_solid_nodes && at_data());
      const ElementType *type = type_of(dimension, labels.size() - 1);
      if (type == nullptr || (dimension == 3 && labels.size() != n_solid_nodes + 1))
        in.refuse(concatenate("elements of type ", quote(name), " with ", labels.size() - 1, " nodes are not read."));
      if (!elements_by_label.try_emplace(labels[0], mesh.elements.size()).second)
        in.refuse(concatenate("element ", labels[0], " appears twice."));
      mesh.elements.push_back({type, {labels.begin() + 1, labels.end()}, {}});
      if (set != nullptr)
        set->push_back(labels[0]);
    }
  }

  static Labels &named(Sets &sets, const std::string &name)
  {
    return sets.try_emplace(fold(name), Set{name, {}}).first->second.labels;
  }

  /// An item is a label or a set, which may follow the name of the instance and a point.
  Labels members(const Sets &sets, const std::string &item) const
  {
    for (const std::string &name : {item, item.substr(item.find('.') + 1)})
      if (sets.count(fold(name)) > 0)
        return sets.at(fold(name)).labels;
      else if (parse_number(name))
        return {in.to_integer(name)};
    in.refuse("there is no set " + quote(item) + " yet.");
  }

  void read_set(Sets &sets, const std::string &name, const bool is_generated)
  {
    const auto n_known = static_cast<std::int64_t>(mesh.nodes.size() + mesh.elements.size());
    std::set<std::int64_t> labels;
    while (at_data())
    {
      std::vector<std::string> items = read_items();
      if (!is_generated)
      {
        for (const std::string &item : items)
          for (const std::int64_t label : item.empty() ? Labels() : members(sets, item))
            labels.insert(label);
        continue;
      }
      items.resize(3, "1");
      const std::int64_t first = in.to_integer(items[0]);
      const std::int64_t last = in.to_integer(items[1]);
      const std::int64_t step = in.to_integer(items[2]);
      if (step < 1 || (last - first) / step > 1000 * n_known)
        in.refuse("this range is far longer than the mesh.");
      for (std::int64_t label = first; label <= last; label += step)
        if (mesh.nodes.count(label) + elements_by_label.count(label) > 0)
          labels.insert(label);
    }
    Labels &all = named(sets, name);
    labels.insert(all.begin(), all.end());
    all.assign(labels.begin(), labels.end());
  }

  /// Gmsh lists elements that it does not write.
  void add_to_group(const Labels &labels, const int group)
  {
    for (const std::int64_t label : labels)
      if (const auto element = elements_by_label.find(label); element != elements_by_label.end())
        mesh.elements[element->second].groups.push_back(group);
  }

  void read_surface(Options &options)
  {
    using Shape = ElementShape;
    static const std::map<Shape, std::vector<std::string>> faces{
      {Shape::triangle, {"01", "12", "20"}},
      {Shape::quadrilateral, {"01", "12", "23", "30"}},
      {Shape::tetrahedron, {"012", "013", "123", "023"}},
      {Shape::prism, {"012", "345", "0143", "1254", "0253"}},
      {Shape::hexahedron, {"0123", "4567", "0154", "1265", "2376", "0374"}}};
    const int group = mesh.find_or_add_group({number_at_end(options["name"]), options["name"]}, n_sets++);
    while (at_data())
    {
      std::vector<std::string> items = read_items();
      items.resize(2);
      if (fold(options["type"]) == "node")
      {
        mesh.node_sets.emplace_back(group, members(node_sets, items[0]));
        continue;
      }
      const std::size_t number = number_after(fold(items[1]), {"s", "e"}).value_or(0);
      for (const std::int64_t label : members(element_sets, items[0]))
      {
        if (elements_by_label.count(label) == 0)
          in.refuse(concatenate("there is no element ", label, "."));
        MeshDescription::Element face = mesh.elements[elements_by_label.at(label)];
        face.groups = {group};

        // Without the number of a face, the element is itself part of the surface.
        if (number > 0 && faces.count(face.type->shape) > 0)
        {
          const std::vector<std::string> &of_shape = faces.at(face.type->shape);
          if (number > of_shape.size())
            in.refuse(concatenate("element ", label, " has no face ", items[1], "."));
          Labels corners;
          for (const char digit : of_shape[number - 1])
            corners.push_back(face.nodes[digit - '0']);
          face.type = type_of(dimension_of(face.type->shape) - 1, corners.size());
          face.nodes = corners;
        }
        mesh.elements.push_back(std::move(face));
      }
    }
  }

  MeshScanner in;
  MeshDescription &mesh;
  std::unordered_map<std::int64_t, std::size_t> elements_by_label;
  Sets element_sets;
  Sets node_sets;
  bool continues = false;
  int n_parts = 0;
  int n_instances = 0;

  /// Keeps groups of equal ids apart, since their names differ.
  int n_sets = 0;
};

void read_abaqus(const std::string_view text, MeshDescription &mesh)
{
  AbaqusReader(text, mesh).read();
}
} // namespace adafac::internal
