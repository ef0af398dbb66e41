#include "formats/meshes/abaqus_model.h"

#include "base/text.h"

#include <algorithm>
#include <unordered_map>

namespace adafac::internal
{
namespace
{
using SetKind = AbaqusScope::Kind;

/// The ids are those that deal.II and Gmsh put into names: at the end of a material's or a surface's, and after a
/// fixed word in an element set's.
std::optional<unsigned int> id_in_name(const SetKind kind, const std::string &name)
{
  const std::size_t first_digit = name.find_last_not_of("0123456789") + 1;
  const std::string word = fold(name.substr(0, first_digit));
  const double id = parse_number(name.substr(first_digit)).value_or(-1.);
  const bool has_id = kind == SetKind::material || kind == SetKind::surface ||
                      (kind == SetKind::elements && (word == "physicalline" || word == "physicalsurface" ||
                                                     word == "physicalvolume" || word == "eb"));
  return has_id && id >= 0 && id < 2e9 ? std::optional(static_cast<unsigned int>(id)) : std::nullopt;
}

/// Turns the sets of a model into groups. A name may stand for one thing among the cells and one among the faces.
class AbaqusGroups
{
public:
  AbaqusGroups(const AbaqusScope &model, MeshDescription &mesh)
    : model(model)
    , mesh(mesh)
  {
    for (const auto &[label, element] : model.elements)
    {
      numbers[label] = mesh.elements.size();
      mesh.elements.push_back({element.type, element.nodes, {}});
      dimension = std::max(dimension, dimension_of(element.type->shape));
    }
    for (const auto &[key, set] : model.sets)
      by_bare_name[fold(set.name)].emplace_back(key.first, &set);
  }

  void add_all()
  {
    // The first group with an id gives an element its id.
    for (const SetKind kind : {SetKind::material, SetKind::surface, SetKind::elements, SetKind::nodes})
      for (const auto &[key, set] : model.sets)
        if (key.first == kind)
          add(kind, set);
  }

  int dimension = 0;

private:
  using Set = AbaqusScope::Set;

  bool holds(const Set &set, const int wanted_dimension) const
  {
    return std::any_of(set.elements.begin(), set.elements.end(), [&](const AbaqusScope::Label label) {
      return dimension_of(model.elements.at(label).type->shape) == wanted_dimension;
    });
  }

  /// Among the faces, a surface says more than the elements on it, and those more than their nodes.
  int rank_among_faces(const SetKind kind, const Set &set) const
  {
    return kind == SetKind::surface ? 3 : kind == SetKind::nodes ? 1 : holds(set, dimension - 1) ? 2 : 0;
  }

  /// Whether another set of the same name gets it. In a condition, a bare name is the assembly's before a part's.
  bool is_hidden(const SetKind kind, const Set &set, const bool by_other_scopes) const
  {
    const int rank = rank_among_faces(kind, set);
    for (const auto &[other_kind, other] : by_bare_name.at(fold(set.name)))
    {
      const bool same_scope = other->instance == set.instance;
      const int other_rank = rank_among_faces(other_kind, *other);
      if (rank > 0 && other_rank > 0 && (same_scope ? other_rank > rank : by_other_scopes && other->instance.empty()))
        return true;
    }
    return false;
  }

  /// Among the cells no scope comes first: a part's sets carry its sections, and the assembly's its loads.
  bool is_ambiguous(const SetKind kind, const Set &set) const
  {
    if (kind != SetKind::elements || !holds(set, dimension))
      return false;
    for (const auto &[other_kind, other] : by_bare_name.at(fold(set.name)))
      if ((other_kind == SetKind::material ||
           (other_kind == kind && other->instance.empty() != set.instance.empty())) &&
          other->elements != set.elements)
        return true;
    return false;
  }

  void add(const SetKind kind, const Set &set)
  {
    if (kind == SetKind::material)
    {
      add_group(set, {id_in_name(kind, set.name), set.name});
      return;
    }
    const bool has_bare_name = !is_hidden(kind, set, true) && !is_ambiguous(kind, set);
    if (has_bare_name)
      add_group(set, {id_in_name(kind, set.name), set.name});
    if ((!set.instance.empty() || !has_bare_name) && !is_hidden(kind, set, false))
      add_group(set, {std::nullopt, (set.instance.empty() ? "Assembly" : set.instance) + "." + set.name});
  }

  void add_group(const Set &set, const MeshGroup &name)
  {
    const int group = static_cast<int>(mesh.groups.size());
    mesh.groups.push_back(name);
    for (const AbaqusScope::Label label : set.elements)
      mesh.elements[numbers.at(label)].groups.push_back(group);
    bool is_on_the_boundary_only = !set.nodes.empty();
    for (const auto &[label, face] : set.faces)
    {
      add_faces(label, face, group);
      is_on_the_boundary_only = is_on_the_boundary_only || (face == AbaqusScope::free_faces && is_cell(label));
    }
    if (is_on_the_boundary_only)
      mesh.node_sets.emplace_back(group, std::vector(set.nodes.begin(), set.nodes.end()));
  }

  bool is_cell(const AbaqusScope::Label label) const
  {
    return dimension_of(model.elements.at(label).type->shape) == dimension;
  }

  void add_faces(const AbaqusScope::Label label, const unsigned int number, const int group)
  {
    using Shape = ElementShape;
    static const std::map<Shape, std::vector<std::string>> faces{
      {Shape::triangle, {"01", "12", "20"}},
      {Shape::quadrilateral, {"01", "12", "23", "30"}},
      {Shape::tetrahedron, {"012", "013", "123", "023"}},
      {Shape::prism, {"012", "345", "0143", "1254", "0253"}},
      {Shape::hexahedron, {"0123", "4567", "0154", "1265", "2376", "0374"}}};
    const AbaqusScope::Element &element = model.elements.at(label);
    const auto of_shape = faces.find(element.type->shape);

    // An element that is no cell is itself part of the surface.
    if (!is_cell(label) || of_shape == faces.end())
    {
      mesh.elements[numbers.at(label)].groups.push_back(group);
      return;
    }
    if (number > of_shape->second.size())
      throw Error(concatenate(mesh.origin, ": element ", label % AbaqusScope::n_labels, " has no face S", number, "."));
    for (std::size_t face = 0; face < of_shape->second.size(); ++face)
      if (number == AbaqusScope::free_faces || number == face + 1)
      {
        std::vector<AbaqusScope::Label> corners;
        for (const char digit : of_shape->second[face])
          corners.push_back(element.nodes[digit - '0']);
        mesh.elements.push_back({abaqus_type(dimension - 1, corners.size()), corners, {group}});
      }
  }

  const AbaqusScope &model;
  MeshDescription &mesh;
  std::unordered_map<AbaqusScope::Label, std::size_t> numbers;
  std::map<std::string, std::vector<std::pair<SetKind, const Set *>>> by_bare_name;
};
} // namespace

const ElementType *abaqus_type(const int dimension, const std::size_t n_nodes)
{
  using Shape = ElementShape;
  static const ElementType three_node_line(Shape::line, "0 01 1");
  static const ElementType full_hexahedron(
    Shape::hexahedron, "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 01234567 0123 4567 0154 1265 2376 0374");
  for (const ElementType *type : {&three_node_line, &full_hexahedron})
    if (dimension_of(type->shape) == dimension && type->nodes.size() == n_nodes)
      return type;
  for (const Shape shape : {Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                            Shape::hexahedron, Shape::prism, Shape::pyramid})
    if (const ElementType *type = ElementType::usual(shape, n_nodes);
        type != nullptr && (dimension_of(shape) == dimension || n_nodes <= 2))
      return type;
  return nullptr;
}

AbaqusScope::Set &AbaqusScope::set(const Kind kind, const std::string &name)
{
  return sets.try_emplace({kind, fold(name)}, Set{name}).first->second;
}

const AbaqusScope::Set *AbaqusScope::find(const Kind kind, const std::string &name) const
{
  const auto found = sets.find({kind, fold(name)});
  return found == sets.end() ? nullptr : &found->second;
}

void AbaqusScope::add_instance(const AbaqusScope &instance, const std::string &name)
{
  const Label offset = n_labels * static_cast<Label>(offsets.size() + 1);
  offsets[fold(name)] = offset;
  for (const auto &[label, point] : instance.nodes)
    nodes[offset + label] = point;
  for (const auto &[label, element] : instance.elements)
    for (Label &node : elements.emplace(offset + label, element).first->second.nodes)
      node += offset;

  for (const auto &[key, own] : instance.sets)
  {
    // Materials belong to the whole model.
    const bool is_material = key.first == Kind::material;
    Set &added = set(key.first, is_material ? own.name : name + "." + own.name);
    added.name = own.name;
    added.instance = is_material ? "" : name;
    for (const Label label : own.nodes)
      added.nodes.insert(offset + label);
    for (const Label label : own.elements)
      added.elements.insert(offset + label);
    for (const auto &[label, face] : own.faces)
      added.faces.emplace(offset + label, face);
  }
}

void AbaqusScope::describe(MeshDescription &mesh) const
{
  mesh.nodes.insert(nodes.begin(), nodes.end());
  AbaqusGroups groups(*this, mesh);
  groups.add_all();

  bool has_conducting_skin = false;
  auto described = mesh.elements.begin();
  for (const auto &[label, element] : elements)
  {
    const bool is_cell = dimension_of(element.type->shape) == groups.dimension;
    for (const Label node : element.nodes)
      if (is_cell && nodes.count(node) == 0)
        throw Error(concatenate(mesh.origin, " has an element with node ", node % n_labels, ", but no such node."));
    (described++)->thickness = groups.dimension == 2 ? element.thickness.value_or(1.) : 1.;
    has_conducting_skin = has_conducting_skin || (element.thickness && !is_cell);
  }
  if (has_conducting_skin)
    mesh.warnings.push_back(mesh.origin + " has shells or links with a section beside its cells. They do not conduct.");
}
} // namespace adafac::internal
