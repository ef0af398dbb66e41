// The keywords of Abaqus input files, flat or with parts and an assembly.

#include "base/text.h"
#include "formats/meshes/abaqus_lines.h"
#include "formats/meshes/abaqus_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace adafac::internal
{
namespace
{
bool is_among(const std::string &keyword, const std::string_view list)
{
  const std::vector<std::string> keywords = split(list, ',');
  return std::count(keywords.begin(), keywords.end(), keyword) > 0;
}

/// These make or join nodes and elements in ways that are not read.
constexpr std::string_view abaqus_refused = "ngen, nfill, ncopy, nmap, elgen, elcopy, tie, mpc, equation, import";

/// These cannot change a steady temperature: output, control of the solver, and mechanical or transient properties.
constexpr std::string_view abaqus_harmless =
  "heading, preprint, assembly, end assembly, step, end step, heat transfer, static, restart, output, node output, "
  "element output, contact output, energy output, node print, el print, node file, el file, file format, print, "
  "monitor, controls, solver controls, section controls, time points, amplitude, initial conditions, "
  "physical constants, material, density, specific heat, latent heat, elastic, plastic, expansion, damping, "
  "orientation, transform, distribution table, hourglass stiffness, transverse shear stiffness, mass, rotary inertia, "
  "heatcap, film property, parameter, system";

/// The dimension of a family of elements, or nothing if it is unknown.
std::optional<int> dimension_of_family(const std::string &type)
{
  const std::array<std::string_view, 4> families{
    "MASS ROTARYI HEATCAP DCOUP", "T2D T3D B2 B3 DC1D DCC1D R2D RB PIPE RAX SAX DSAX MAX SFMAX CONN SPRING DASHPOT",
    "CPS CPE CAX CGAX DC2D DCC2D DCAX DCCAX AC2D ACAX EMC2D WARP2D S3 S4 S6 S8 S9 STRI DS M3D R3D SFM3D",
    "C3D DC3D DCC3D AC3D EMC3D"};
  for (int dimension = 0; dimension < 4; ++dimension)
    for (const std::string &family : words(families[dimension]))
      if (type.rfind(family, 0) == 0)
        return dimension;
  return std::nullopt;
}

/// By Rodrigues's formula, about the axis from `from` to `to`.
void turn(AbaqusScope::Point &point, const AbaqusScope::Point &from, const AbaqusScope::Point &to, const double degrees)
{
  // Right angles stay exact, so that cells along the axes keep their fast kernels.
  const auto snapped = [](const double value) { return std::abs(value) < 1e-15 ? 0. : value; };
  const double cosine = snapped(std::cos(degrees / 180 * M_PI));
  const double sine = snapped(std::sin(degrees / 180 * M_PI));
  const double length = std::hypot(to[0] - from[0], to[1] - from[1], to[2] - from[2]);
  AbaqusScope::Point axis{};
  AbaqusScope::Point arm{};
  double along = 0;
  for (int i = 0; i < 3; ++i)
  {
    axis[i] = (to[i] - from[i]) / length;
    arm[i] = point[i] - from[i];
    along += axis[i] * arm[i];
  }
  for (int i = 0; i < 3; ++i)
  {
    const double across = axis[(i + 1) % 3] * arm[(i + 2) % 3] - axis[(i + 2) % 3] * arm[(i + 1) % 3];
    point[i] = from[i] + cosine * arm[i] + sine * across + (1. - cosine) * along * axis[i];
  }
}
} // namespace

class AbaqusReader
{
public:
  AbaqusReader(const std::string_view text, MeshDescription &mesh)
    : in(text, mesh)
    , mesh(mesh)
  {}

  void read()
  {
    while (const std::optional<Keyword> keyword = in.next_keyword())
      if (!change_scope(*keyword) && !read_mesh_data(*keyword))
        pass_over(*keyword);
    if (instance)
      in.refuse("*End Instance is missing, so the file may be cut short.");

    // Without an assembly, the parts stand where they are.
    if (model.offsets.empty())
      for (const auto &[name, part] : parts)
        model.add_instance(part, name);
    model.describe(mesh);
    if (!ignored.empty())
      mesh.warnings.push_back(mesh.origin +
                              " has keywords that are ignored: " + join({ignored.begin(), ignored.end()}, ", ") +
                              ". Loads and conditions come from the parameters alone.");
  }

private:
  using Keyword = AbaqusLines::Keyword;
  using Label = AbaqusScope::Label;
  using Kind = AbaqusScope::Kind;

  /// A part's mesh on its way into the model, with the data lines that move it.
  struct Instance
  {
    std::string name;
    AbaqusScope scope;
    std::vector<double> placement;
  };

  bool change_scope(const Keyword &keyword)
  {
    if ((keyword.name == "part" || keyword.name == "instance") && scope != &model)
      in.refuse("the part or instance before this one has no end.");
    if (keyword.name == "part")
      scope = &parts[fold(keyword["name"])];
    else if (keyword.name == "instance")
      begin_instance(keyword);
    else if (keyword.name == "end instance" && instance)
      end_instance();
    else if (keyword.name == "end part" && !instance)
      scope = &model;
    else
      return false;
    return true;
  }

  void begin_instance(const Keyword &keyword)
  {
    const auto part = parts.find(fold(keyword["part"]));
    if (part == parts.end() || model.offsets.count(fold(keyword["name"])) > 0)
      in.refuse(part == parts.end() ? "there is no part " + quote(keyword["part"]) + " yet."
                                    : "the instance " + quote(keyword["name"]) + " appears twice.");
    instance = {keyword["name"], part->second, {}};
    scope = &instance->scope;

    // A shift, and then two points on an axis and an angle.
    constexpr std::size_t of_shift = 3;
    constexpr std::size_t of_turn = 7;
    std::vector<double> &numbers = instance->placement;
    while (in.at_data())
    {
      const std::vector<std::string> items = in.read_items();
      const bool is_turn = !numbers.empty() || items.size() > of_shift;
      if (numbers.size() > of_shift || (is_turn && items.size() != of_turn))
        in.refuse("an instance takes a line of 3 numbers that moves it, and one of 7 that turns it.");
      numbers.resize(is_turn ? of_shift : 0);
      for (const std::string &item : items)
        numbers.push_back(to_coordinate(item));
      numbers.resize(std::max(numbers.size(), of_shift));
    }
    numbers.resize(of_shift + of_turn);
  }

  void end_instance()
  {
    const std::vector<double> &numbers = instance->placement;
    const auto point_at = [&](const int i) { return AbaqusScope::Point{{numbers[i], numbers[i + 1], numbers[i + 2]}}; };
    const double angle = numbers.back();
    if (angle != 0. && point_at(3) == point_at(6))
      in.refuse("the instance " + quote(instance->name) + " is turned about an axis of no length.");
    for (auto &[label, point] : instance->scope.nodes)
    {
      for (int axis = 0; axis < 3; ++axis)
        point[axis] += numbers[axis];
      if (angle != 0.)
        turn(point, point_at(3), point_at(6), angle);
    }
    model.add_instance(instance->scope, instance->name);
    instance.reset();
    scope = &model;
  }

  bool read_mesh_data(const Keyword &keyword)
  {
    if (keyword.name == "node")
      read_nodes(keyword);
    else if (keyword.name == "element")
      read_elements(keyword);
    else if (keyword.name == "nset" || keyword.name == "elset")
      read_set(keyword, keyword.name == "nset" ? Kind::nodes : Kind::elements);
    else if (keyword.name == "surface")
      read_surface(keyword);
    else if (is_among(keyword.name, "solid section, shell section, membrane section"))
      read_section(keyword);
    else
      return false;
    return true;
  }

  void pass_over(const Keyword &keyword)
  {
    const std::string name = "*" + upper_case(keyword.name.substr(0, 40));
    if (is_among(keyword.name, abaqus_refused) || (keyword.name == "system" && in.at_data()))
      in.refuse(quote(name) + " shapes the mesh in a way that is not read. Merge the parts and export their nodes.");
    if (keyword.name == "conductivity")
      mesh.names_a_coefficient = true;
    else if (!is_among(keyword.name, abaqus_harmless))
      ignored.insert(name);
  }

  double to_coordinate(const std::string &item) const
  {
    const double value = item.empty() ? 0. : in.scanner().to_number(item);
    if (!(std::abs(value) < MeshScanner::largest_coordinate))
      in.refuse(quote(item) + " is not finite, or too large.");
    return value;
  }

  Label to_label(const std::string &item) const
  {
    const Label label = in.scanner().to_integer(item);
    if (label < 0 || label >= AbaqusScope::n_labels)
      in.refuse(quote(item) + " is no label of a node or an element.");
    return label;
  }

  void read_nodes(const Keyword &keyword)
  {
    if (keyword.has("system") && fold(keyword["system"]) != "r")
      in.refuse("nodes in a cylindrical or spherical SYSTEM are not read. Export Cartesian coordinates.");
    while (in.at_data())
    {
      std::vector<std::string> items = in.read_items();
      items.resize(4);
      const Label label = to_label(items[0]);
      const AbaqusScope::Point point{{to_coordinate(items[1]), to_coordinate(items[2]), to_coordinate(items[3])}};
      if (scope->nodes.try_emplace(label, point).first->second != point)
        in.refuse(concatenate("node ", label, " appears twice, at different places."));
      if (keyword.has("nset"))
        scope->set(Kind::nodes, keyword["nset"]).nodes.insert(label);
    }
  }

  void read_elements(const Keyword &keyword)
  {
    const std::string name = upper_case(keyword["type"]);
    const std::optional<int> dimension = dimension_of_family(name);
    if (!dimension)
      in.refuse("elements of type " + quote(name) + " are not read. Use continuum elements, such as DC2D4 or DC3D8.");
    const std::size_t n_solid_nodes =
      dimension == 3 ? std::strtoul(name.c_str() + name.find("3D") + 2, nullptr, 10) : 0;
    mesh.is_axisymmetric = mesh.is_axisymmetric || name.find("AX") != std::string::npos;

    AbaqusScope::Set *set = keyword.has("elset") ? &scope->set(Kind::elements, keyword["elset"]) : nullptr;
    while (in.at_data())
    {
      std::vector<Label> labels;
      do
        for (const std::string &item : in.read_items())
          labels.push_back(member_label(item));
      while (in.continues && labels.size() <= n_solid_nodes && in.at_data());
      const ElementType *type = abaqus_type(*dimension, labels.size() - 1);
      if (type == nullptr || (dimension == 3 && labels.size() != n_solid_nodes + 1))
        in.refuse(concatenate("elements of type ", quote(name), " with ", labels.size() - 1, " nodes are not read."));
      if (!scope->elements.try_emplace(labels[0], AbaqusScope::Element{type, {labels.begin() + 1, labels.end()}})
             .second)
        in.refuse(concatenate("element ", labels[0], " appears twice."));
      if (set != nullptr)
        set->elements.insert(labels[0]);
    }
  }

  /// A label, which in the model may follow the name of an instance and a point.
  Label member_label(const std::string &item) const
  {
    const std::size_t point = item.rfind('.');
    const auto offset =
      point == std::string::npos ? scope->offsets.end() : scope->offsets.find(fold(item.substr(0, point)));
    return offset == scope->offsets.end() ? to_label(item) : offset->second + to_label(item.substr(point + 1));
  }

  bool exists(const Kind kind, const Label label) const
  {
    return (kind == Kind::nodes ? scope->nodes.count(label) : scope->elements.count(label)) > 0;
  }

  /// What an item stands for, which is a label or a set. Gmsh lists elements that it does not write.
  std::vector<Label> members(const Kind kind, const std::string &item) const
  {
    if (const AbaqusScope::Set *set = scope->find(kind, item))
    {
      const std::set<Label> &labels = kind == Kind::nodes ? set->nodes : set->elements;
      return {labels.begin(), labels.end()};
    }
    if (parse_number(item.substr(item.rfind('.') + 1)))
    {
      if (const Label label = member_label(item); exists(kind, label))
        return {label};
      if (scope->offsets.empty())
        return {};
    }

    // Files that are edited by hand leave out the name of their only instance.
    if (scope->offsets.size() == 1 && item.find('.') == std::string::npos)
      return members(kind, scope->offsets.begin()->first + "." + item);
    in.refuse("there is no set or label " + quote(item) + " yet.");
  }

  void read_set(const Keyword &keyword, const Kind kind)
  {
    if (keyword.has("instance") && scope->offsets.count(fold(keyword["instance"])) == 0)
      in.refuse("there is no instance " + quote(keyword["instance"]) + " yet.");
    const std::string prefix = keyword.has("instance") ? keyword["instance"] + "." : "";
    std::vector<Label> labels;
    if (kind == Kind::nodes && keyword.has("elset"))
      for (const Label element : members(Kind::elements, prefix + keyword["elset"]))
        labels.insert(labels.end(), scope->elements.at(element).nodes.begin(), scope->elements.at(element).nodes.end());
    while (in.at_data())
      if (const std::vector<std::string> items = in.read_items(); keyword.has("generate"))
        generate(kind, prefix, items, labels);
      else
        for (const std::string &item : items)
          for (const Label label : item.empty() ? std::vector<Label>() : members(kind, prefix + item))
            labels.push_back(label);
    AbaqusScope::Set &set = scope->set(kind, keyword[keyword.name]);
    (kind == Kind::nodes ? set.nodes : set.elements).insert(labels.begin(), labels.end());
  }

  void generate(const Kind kind, std::string prefix, std::vector<std::string> items, std::vector<Label> &labels) const
  {
    items.resize(3, "1");
    if (prefix.empty() && scope->offsets.size() == 1 && !exists(kind, to_label(items[0])))
      prefix = scope->offsets.begin()->first + ".";
    const Label first = member_label(prefix + items[0]);
    const Label last = member_label(prefix + items[1]);
    const Label step = to_label(items[2]);
    if (step < 1)
      in.refuse("the step of this range is not positive.");
    const auto add_from = [&](const auto &all) {
      for (auto entry = all.lower_bound(first); entry != all.end() && entry->first <= last; ++entry)
        if ((entry->first - first) % step == 0)
          labels.push_back(entry->first);
    };
    kind == Kind::nodes ? add_from(scope->nodes) : add_from(scope->elements);
  }

  void read_surface(const Keyword &keyword)
  {
    const std::string type = fold(keyword["type"]);
    if (keyword.has("combine") || keyword.has("crop") || !is_among(type, "element, node, "))
    {
      ignored.insert("the *SURFACE " + quote(keyword["name"]));
      return;
    }
    AbaqusScope::Set &surface = scope->set(Kind::surface, keyword["name"]);
    while (in.at_data())
    {
      std::vector<std::string> items = in.read_items();
      items.resize(2);
      const std::string side = upper_case(items[1]);
      const bool is_numbered = side.size() == 2 && side[1] >= '1' && side[1] <= '9';
      if (type != "node" && !is_numbered && !is_among(side, "SPOS, SNEG, "))
        in.refuse("the side " + quote(items[1]) + " is not read.");
      for (const Label label : members(type == "node" ? Kind::nodes : Kind::elements, items[0]))
        if (type == "node")
          surface.nodes.insert(label);
        else
          surface.faces.emplace(label, is_numbered ? side[1] - '0' : AbaqusScope::free_faces);
    }
  }

  void read_section(const Keyword &keyword)
  {
    if (keyword.has("composite") || keyword.has("nodal thickness") || keyword.has("shell thickness"))
      in.refuse("a section of layers, or with a thickness that varies, is not read.");
    if (keyword.has("orientation"))
      ignored.insert("the ORIENTATION of a section");
    const std::vector<std::string> items = in.at_data() ? in.read_items() : std::vector<std::string>();

    // Abaqus takes a blank or a zero for 1.
    const double given = items.empty() ? 0. : to_coordinate(items[0]);
    if (given < 0.)
      in.refuse("the thickness " + quote(items[0]) + " is negative.");
    for (const Label label : members(Kind::elements, keyword["elset"]))
    {
      scope->set(Kind::material, keyword["material"]).elements.insert(label);
      scope->elements.at(label).thickness = given == 0. ? 1. : given;
    }
  }

  AbaqusLines in;
  MeshDescription &mesh;
  AbaqusScope model;
  std::map<std::string, AbaqusScope> parts;
  std::optional<Instance> instance;

  /// The one that the keywords are for at present.
  AbaqusScope *scope = &model;

  std::set<std::string> ignored;
};

void read_abaqus(const std::string_view text, MeshDescription &mesh)
{
  AbaqusReader(text, mesh).read();
}
} // namespace adafac::internal
