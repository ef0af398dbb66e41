#pragma once

#include "formats/meshes/mesh_description.h"
#include "mesh/curved_cell.h"

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// Quadrilaterals or hexahedra with their groups, whatever they came from. Corners are in lexicographic order.
template <int dim>
struct CoarseMesh
{
  /// Splits other elements, turns inverted ones round, and merges those that appear twice. Throws an Error for what it
  /// cannot mend.
  explicit CoarseMesh(const MeshDescription &description);

  /// The ids become groups.
  CoarseMesh(const dealii::Triangulation<dim, dim> &mesh, std::string origin);

  struct Cell
  {
    std::array<unsigned int, CellMap<dim>::n_corners> vertices;
    unsigned int group_list;
    double thickness = 1;
  };

  CellMap<dim> map_of(const Cell &cell) const
  {
    CellMap<dim> map;
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      map.corners[c] = vertices[cell.vertices[c]];
    return map;
  }

  /// That of the first group with one, or 0.
  unsigned int id_of(const std::vector<int> &some_groups) const
  {
    const auto first = std::find_if(some_groups.begin(), some_groups.end(),
                                    [&](const int group) { return groups[group].id.has_value(); });
    return first == some_groups.end() ? 0 : *groups[*first].id;
  }

  /// Names the mesh in messages.
  std::string origin;

  std::vector<dealii::Point<dim>> vertices;
  std::vector<Cell> cells;
  std::vector<MeshGroup> groups;

  /// The few combinations of groups that cells are in.
  std::vector<std::vector<int>> group_lists;

  /// By cell, and empty where it is straight; or empty as a whole if all are.
  std::vector<CurvedShape<dim>> shapes;

  /// By cell and face.
  std::map<std::pair<unsigned int, unsigned int>, std::vector<int>> face_groups;

  /// The groups that hold faces on the boundary only, each with the vertices that the file lists for it.
  std::map<int, std::vector<unsigned int>> node_sets;

  std::vector<std::string> remarks;
  std::vector<std::string> warnings;
  bool names_a_coefficient = false;
  bool is_axisymmetric = false;
};
} // namespace adafac::internal
