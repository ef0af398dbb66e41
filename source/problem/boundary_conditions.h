#pragma once

#include "problem/expression.h"

#include <adafac/parameters.h>

#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// A face of the coarse mesh on the boundary of the domain, or inside it and in a group.
struct BoundaryFace
{
  unsigned int root;
  unsigned int face;
  dealii::types::boundary_id id;

  /// "xmin" and so on if it lies in a side of the bounding box, and otherwise empty.
  std::string side;

  /// The ids and names of its groups.
  std::vector<std::string> groups = {};
  bool is_interior = false;

  /// Of a body of revolution, where it is no boundary.
  bool is_on_axis = false;

  /// Whether a condition with this name is for it.
  bool is_called(const std::string &name) const;
};

struct BoundaryCondition
{
  enum class Kind
  {
    dirichlet,
    neumann,
    robin
  };

  Kind kind;
  std::string name;

  /// u, eps du/dn, or the g in eps du/dn + a u = g.
  Expression value;

  /// The a.
  std::optional<Expression> transfer;

  /// What both have been multiplied by.
  double weight = 1;

  bool uses_solution() const { return value.uses_solution() || (transfer && transfer->uses_solution()); }
};

/// Which condition holds on which face of the coarse mesh.
class BoundaryConditions
{
public:
  /// `prefer_ids` labels the faces that no entry names by their id, even if they lie in a side. `further` follow the
  /// entries of the parameters.
  BoundaryConditions(const BoundaryParameters &parameters,
                     const std::vector<BoundaryFace> &faces,
                     bool prefer_ids,
                     const std::vector<BoundaryCondition> &further = {});

  /// Multiplies the Neumann and Robin terms by a weight for each root, unless there are none.
  BoundaryConditions times(const std::vector<double> &weights) const;

  /// Gives new data to the conditions of the same kind and name. Throws an Error if there is none.
  void replace(const BoundaryCondition &condition);

  struct Face
  {
    unsigned int root;
    unsigned int face;

    /// In `conditions`, where a later one wins; -1 for no flux.
    int condition;

    /// In `labels`.
    int label;
  };

  /// Null inside the domain, except on a face with Dirichlet values.
  const Face *find(unsigned int root, unsigned int face) const;

  bool is_dirichlet(const Face &face) const
  {
    return face.condition >= 0 && conditions[face.condition].kind == BoundaryCondition::Kind::dirichlet;
  }

  /// Whether a condition of this kind holds on some face.
  bool has(BoundaryCondition::Kind kind) const;

  std::vector<BoundaryCondition> conditions;
  std::vector<Face> faces;
  bool has_interior_faces = false;
  bool prescribes_axis = false;

  /// The names under which fluxes are reported. Each face has exactly one.
  std::vector<std::string> labels;

private:
  /// By root, where its faces start among all.
  std::vector<unsigned int> first_faces;
};
} // namespace adafac::internal
