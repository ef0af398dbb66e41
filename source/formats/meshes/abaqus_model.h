#pragma once

#include "formats/meshes/mesh_description.h"

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// One scope of an Abaqus file: a part, an instance of one, or the whole model. Each has its own labels and names.
struct AbaqusScope
{
  using Label = std::int64_t;
  using Point = std::array<double, 3>;

  /// The labels that a file may use. In the model, those of each instance lie in a further range of this length.
  static constexpr Label n_labels = Label{1} << 40;

  /// Each kind has its own names.
  enum class Kind
  {
    nodes,
    elements,
    surface,
    material
  };

  struct Set
  {
    std::string name;

    /// Empty unless it comes from an instance.
    std::string instance = {};

    std::set<Label> nodes = {};
    std::set<Label> elements = {};

    /// Each is an element and the number of its face from 1, or `free_faces`.
    std::set<std::pair<Label, unsigned int>> faces = {};
  };
  static constexpr unsigned int free_faces = 0;

  struct Element
  {
    const ElementType *type;
    std::vector<Label> nodes;

    /// From its section, if it has one.
    std::optional<double> thickness = {};
  };

  /// Makes it if it is new.
  Set &set(Kind kind, const std::string &name);

  /// Null if there is none. In the model, that of an instance is named "instance.set".
  const Set *find(Kind kind, const std::string &name) const;

  /// Takes in all of an instance.
  void add_instance(const AbaqusScope &instance, const std::string &name);

  /// Fills a description from the model.
  void describe(MeshDescription &mesh) const;

  std::map<Label, Point> nodes;
  std::map<Label, Element> elements;

  /// By kind and folded name.
  std::map<std::pair<Kind, std::string>, Set> sets;

  /// What the labels of each instance are raised by, under its folded name.
  std::map<std::string, Label> offsets;
};

/// The type with so many nodes in Abaqus's order, or null.
const ElementType *abaqus_type(int dimension, std::size_t n_nodes);
} // namespace adafac::internal
