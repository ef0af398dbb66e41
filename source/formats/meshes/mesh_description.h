#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

// What a mesh file holds, in one form for all formats. Each reader throws an Error that names the file and the line.
namespace adafac::internal
{
enum class ElementShape
{
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron,
  prism,
  pyramid
};

int dimension_of(ElementShape shape);
int n_corners_of(ElementShape shape);

/// Some corners of an element, as bits. The corners go round the base, and then round the top, as in Gmsh and VTK.
using CornerSet = std::uint8_t;

/// The order in which a format lists an element's nodes.
struct ElementType
{
  /// `order` has a word for each node: the digit of a corner, or those of the corners that it lies between. In third
  /// order, a digit comes twice if the node is nearest to that corner.
  ElementType(ElementShape shape, std::string_view order);

  /// That of VTK and Abaqus, or null if there is none with so many nodes.
  static const ElementType *usual(ElementShape shape, std::size_t n_nodes);

  struct Node
  {
    CornerSet between = 0;

    /// One corner, or none if the node lies in the middle.
    CornerSet nearest = 0;
  };

  ElementShape shape;
  std::vector<Node> nodes;
  int degree = 1;
};

/// A physical group, or a set with a name.
struct MeshGroup
{
  /// Its name if it has one, and its id as a number.
  std::vector<std::string> labels() const;

  std::optional<unsigned int> id;
  std::string name;
};

struct MeshDescription
{
  using NodeLabel = std::int64_t;

  struct Element
  {
    const ElementType *type;
    std::vector<NodeLabel> nodes;

    /// In `groups`. The first with an id gives the material or boundary id.
    std::vector<int> groups;

    /// Of a 2D cell.
    double thickness = 1;
  };

  /// The number of the group with this id or, without an id, this name. `dimension` keeps equal ids apart.
  int find_or_add_group(const MeshGroup &group, int dimension = -1);

  /// Names the file in messages.
  std::string origin;

  /// Returns the text of a file that this one includes, or throws an Error.
  using Loader = std::function<std::string(const std::string &name)>;
  Loader load = {};

  std::unordered_map<NodeLabel, std::array<double, 3>> nodes = {};
  std::vector<Element> elements = {};
  std::vector<MeshGroup> groups = {};

  /// These groups hold faces on the boundary only. A face is in one also if all its corners are among its nodes.
  std::vector<std::pair<int, std::vector<NodeLabel>>> node_sets = {};

  /// Whether the file has values of eps, which are not read.
  bool names_a_coefficient = false;

  /// Whether its elements are meant to be revolved.
  bool is_axisymmetric = false;

  std::vector<std::string> warnings = {};
  std::unordered_map<std::string, int> group_numbers = {};
};

/// Finds the format by the contents, or else by the name's extension.
MeshDescription describe_mesh_file(std::string bytes, const std::string &path, const MeshDescription::Loader &load);

/// Reads the file, and those that it includes from its folder.
MeshDescription read_mesh_file(const std::string &path);

void read_gmsh(std::string_view bytes, MeshDescription &mesh);
void read_vtk(std::string_view bytes, MeshDescription &mesh);
void read_abaqus(std::string_view text, MeshDescription &mesh);
void read_ucd(std::string_view text, MeshDescription &mesh);
void read_unv(std::string_view text, MeshDescription &mesh);
} // namespace adafac::internal
