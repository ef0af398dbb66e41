#include "formats/meshes/mesh_description.h"

#include "base/text.h"
#include "base/text_file.h"
#include "formats/foreign_formats.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>

namespace adafac::internal
{
namespace
{
std::optional<unsigned int> name_as_id(const MeshGroup &group)
{
  const double number = parse_number(group.name).value_or(-1.);
  return number >= 0 && number < 2e9 && number == std::floor(number) ? std::optional(static_cast<unsigned int>(number))
                                                                     : std::nullopt;
}

/// A parameter may call a group by its name or by its id. Where a number is both, its author means the name.
void let_names_win_over_ids(const std::set<int> &of_one_dimension, MeshDescription &mesh)
{
  std::map<unsigned int, std::string> names;
  for (const int group : of_one_dimension)
    if (const std::optional<unsigned int> number = name_as_id(mesh.groups[group]))
      names[*number] = mesh.groups[group].name;
  const auto clashes = [&](const int number) {
    const MeshGroup &group = mesh.groups[number];
    return group.id && names.count(*group.id) > 0 && names.at(*group.id) != group.name;
  };
  if (std::none_of(of_one_dimension.begin(), of_one_dimension.end(), clashes))
    return;

  mesh.warnings.push_back(mesh.origin + " has groups whose names are the ids of others. A number means the name.");
  for (const int number : of_one_dimension)
    if (MeshGroup &group = mesh.groups[number]; clashes(number) && group.name.empty())
      throw Error(concatenate(mesh.origin, " has a group with the id ", *group.id,
                              " and another with that number as its name. Give the first a name too."));
    else if (clashes(number) || name_as_id(group))
      group.id = name_as_id(group);
}

void let_names_win_over_ids(MeshDescription &mesh)
{
  std::array<std::set<int>, 4> by_dimension;
  for (const MeshDescription::Element &element : mesh.elements)
    by_dimension[dimension_of(element.type->shape)].insert(element.groups.begin(), element.groups.end());
  for (const std::set<int> &groups : by_dimension)
    let_names_win_over_ids(groups, mesh);
}
} // namespace

int dimension_of(const ElementShape shape)
{
  return std::array{0, 1, 2, 2, 3, 3, 3, 3}[static_cast<std::size_t>(shape)];
}

int n_corners_of(const ElementShape shape)
{
  return std::array{1, 2, 3, 4, 4, 8, 6, 5}[static_cast<std::size_t>(shape)];
}

ElementType::ElementType(const ElementShape shape, const std::string_view order)
  : shape(shape)
{
  for (const std::string &word : words(order))
  {
    Node &node = nodes.emplace_back();
    for (const char digit : word)
    {
      node.nearest |= node.between & 1U << (digit - '0');
      node.between |= 1U << (digit - '0');
    }
    degree = std::max(degree, node.nearest != 0 ? 3 : word.size() > 1 ? 2 : 1);
  }
}

const ElementType *ElementType::usual(const ElementShape shape, const std::size_t n_nodes)
{
  using Shape = ElementShape;
  static const std::vector<ElementType> types = [] {
    const std::string hexahedron = "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37";
    const std::string prism = "0 1 2 3 4 5 01 12 20 34 45 53 03 14 25";
    return std::vector<ElementType>{{Shape::point, "0"},
                                    {Shape::line, "0 1"},
                                    {Shape::line, "0 1 01"},
                                    {Shape::triangle, "0 1 2"},
                                    {Shape::triangle, "0 1 2 01 12 20"},
                                    {Shape::quadrilateral, "0 1 2 3"},
                                    {Shape::quadrilateral, "0 1 2 3 01 12 23 30"},
                                    {Shape::quadrilateral, "0 1 2 3 01 12 23 30 0123"},
                                    {Shape::tetrahedron, "0 1 2 3"},
                                    {Shape::tetrahedron, "0 1 2 3 01 12 02 03 13 23"},
                                    {Shape::hexahedron, "0 1 2 3 4 5 6 7"},
                                    {Shape::hexahedron, hexahedron},
                                    {Shape::hexahedron, hexahedron + " 0347 1256 0145 2367 0123 4567 01234567"},
                                    {Shape::prism, "0 1 2 3 4 5"},
                                    {Shape::prism, prism},
                                    {Shape::prism, prism + " 0134 1245 0235"},
                                    {Shape::pyramid, "0 1 2 3 4"},
                                    {Shape::pyramid, "0 1 2 3 4 01 12 23 30 04 14 24 34"}};
  }();
  const auto found = std::find_if(types.begin(), types.end(), [&](const ElementType &type) {
    return type.shape == shape && type.nodes.size() == n_nodes;
  });
  return found == types.end() ? nullptr : &*found;
}

std::vector<std::string> MeshGroup::labels() const
{
  std::vector<std::string> all(id ? 1 : 0, std::to_string(id.value_or(0)));
  if (!name.empty() && (all.empty() || all[0] != name))
    all.push_back(name);
  return all;
}

int MeshDescription::find_or_add_group(const MeshGroup &group, const int dimension)
{
  const std::string key =
    std::to_string(dimension) + (group.id ? "#" + std::to_string(*group.id) : " " + fold(group.name));
  const auto [entry, is_new] = group_numbers.try_emplace(key, groups.size());
  if (is_new)
    groups.push_back(group);
  else if (groups[entry->second].name.empty())
    groups[entry->second].name = group.name;
  return entry->second;
}

MeshDescription describe_mesh_file(std::string bytes, const std::string &path, const MeshDescription::Loader &load)
{
  MeshDescription mesh{"Domain/File " + quote(path), load};
  refuse_foreign_mesh(std::string_view(bytes).substr(0, 4096), path, mesh.origin);
  const std::vector<std::string> start = words(std::string_view(bytes).substr(0, 400));
  const bool is_binary_gmsh = start.size() > 2 && start[0] == "$MeshFormat" && start[2] == "1";
  const bool is_binary_vtk = bytes.rfind("# vtk", 0) == 0 && std::count(start.begin(), start.end(), "BINARY") > 0;
  const std::string text = is_binary_gmsh || is_binary_vtk ? std::move(bytes) : decode_text(std::move(bytes), path);

  const std::string extension = extension_of(path);
  const std::string_view first = trim(text).substr(0, 5);
  require(!first.empty(), mesh.origin, " is empty.");
  if (first[0] == '$')
    read_gmsh(text, mesh);
  else if (first == "# vtk")
    read_vtk(text, mesh);
  else if (first[0] == '*')
    read_abaqus(text, mesh);
  else if (extension == ".inp" || extension == ".ucd")
    read_ucd(text, mesh);
  else if (extension == ".unv")
    read_unv(text, mesh);
  else if (extension == ".geo")
    throw Error(mesh.origin + " is a script for Gmsh. Mesh it with 'gmsh -2' or 'gmsh -3', and give the .msh file.");
  else
    throw Error(mesh.origin +
                " is in no known format. Allowed: Gmsh's .msh, Abaqus's .inp, .ucd, legacy .vtk and .unv.");
  let_names_win_over_ids(mesh);
  return mesh;
}

MeshDescription read_mesh_file(const std::string &path)
{
  return describe_mesh_file(read_file(path, "Domain/File"), path, [path](std::string name) {
    std::replace(name.begin(), name.end(), '\\', '/');
    return read_text_file((std::filesystem::path(path).parent_path() / name).string(), "Domain/File");
  });
}
} // namespace adafac::internal
