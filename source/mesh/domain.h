#pragma once

#include "mesh/curved_cell.h"
#include "problem/boundary_conditions.h"
#include "problem/grid_lines.h"
#include "tree/patch_tree.h"

#include <adafac/coefficient.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// Our node with its entities, and perhaps deal.II's cell and p4est's quadrant.
inline double bytes_per_patch(const int dim, const bool uses_p4est = true)
{
  return uses_p4est ? (dim == 2 ? 2000 : 6000) : (dim == 2 ? 400 : 800);
}

inline const std::array<std::string, 6> side_names{{"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"}};

template <int dim>
struct CoarseMesh;

/// What a Domain is made from, beside its parameters.
template <int dim>
struct DomainInput
{
  int k = 2;

  /// If not, each coarse cell is a root and a tree of p4est, as deal.II's multigrid needs.
  bool may_pad = true;

  std::vector<int> periodic_axes = {};

  /// These replace the parameters.
  const dealii::Triangulation<dim, dim> *users_mesh = nullptr;
  std::optional<std::array<GridLines, dim>> grid = {};
};

/**
 * The roots, which every rank holds: the cells of the coarse mesh, or one for a box of any number of coarse cells.
 *
 * Padding cannot be periodic, so a periodic box has as many cubic roots as it takes to fill it exactly.
 */
template <int dim>
class Domain
{
public:
  Domain(const DomainParameters &parameters, const DomainInput<dim> &input);

  /// A root without its padding.
  struct Cell
  {
    std::array<unsigned int, CellMap<dim>::n_corners> vertices;
    bool is_box;
    dealii::types::material_id material;

    /// Cells that share a vertex have the same component.
    unsigned int component;
  };

  CellMap<dim> map_of(const unsigned int root) const
  {
    CellMap<dim> map;
    for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      map.corners[c] = vertices[cells[root].vertices[c]];
    return map;
  }

  /// Null if the map is the shape.
  const CurvedShape<dim> *curved_shape(const unsigned int root) const
  {
    return has_curved_cells && shapes[root] ? &shapes[root] : nullptr;
  }

  /// Whether the patches are the cells of a p4est forest. If not, they are a list.
  bool uses_p4est() const { return k == 2 && topology->order.empty(); }

  /// A point by its root and its coordinates in the unit cell.
  struct Position
  {
    unsigned int root;
    dealii::Point<dim> reference;
  };

  /// A point on the border between roots, or on a periodic side, has a position in each. One outside has none.
  using Positions = std::vector<Position>;
  Positions locate(const dealii::Point<dim> &point) const;

  /// For a patch on the level of the coarse mesh or above.
  PatchGeometry<dim> geometry(const Place &place, const PatchLayout &layout) const;

  /// A vertex of a level, by its coordinates in a root, as if that were d-linear. It may lie in the padding.
  dealii::Point<dim> vertex(unsigned int root, int level, const std::array<std::uint64_t, 3> &coordinates) const;

  /// The patches of a given size that cover the domain on a level, which counts from the coarse mesh.
  double n_patches(int level, double size) const;

  /// The largest angle between neighbouring faces of a level that stand for a smooth boundary.
  double boundary_turn(int level) const;

  /// Whether a box has equal cells. Any other domain counts as even.
  bool is_even() const
  {
    return std::all_of(lines.begin(), lines.end(), [](const GridLines &along) { return along.is_even(); });
  }

  const int k;

  /// Whether it is the section of a body of revolution, with x for the radius.
  const bool is_revolved;
  std::vector<Cell> cells;
  std::shared_ptr<const CoarseTopology> topology;

  /// The same with the periodic sides apart, which are not in `boundary`.
  std::shared_ptr<const CoarseTopology> open_topology;
  const std::vector<int> periodic_axes;

  /// The coarse cells of a box; empty for other domains.
  std::vector<GridLines> lines;

  std::vector<BoundaryFace> boundary;
  dealii::Point<dim> lower_corner;
  dealii::Point<dim> upper_corner;
  unsigned int n_components = 0;
  bool has_curved_cells = false;

  /// Whether the boundary ids are those of a file or of a user's mesh.
  bool has_own_ids = false;

  /// The roots by the id and by the name of each group. A box has none.
  CellGroups cell_groups;

  /// By id.
  std::map<std::string, std::string> boundary_names;

  /// What reading the mesh has done, and has found doubtful.
  std::vector<std::string> remarks;
  std::vector<std::string> warnings;

  /// Warnings that hold only if a condition uses a name.
  std::map<std::string, std::string> doubtful_boundaries;

  /// Whether the file has values of eps, which are not read.
  bool names_a_coefficient = false;

  /// By root, for a plate of sections; empty if it is 1 everywhere.
  std::vector<double> thickness;

private:
  void make_box(bool may_pad);
  void add_box_geometry(const Place &place, PatchGeometry<dim> &patch) const;
  Positions locate_in_box(const dealii::Point<dim> &point) const;
  void make_from_mesh(const CoarseMesh<dim> &mesh, bool needs_p4est);
  void find_groups(const CoarseMesh<dim> &mesh);
  std::vector<unsigned int> order_along_hilbert_curve() const;
  void find_boundary(const CoarseMesh<dim> &mesh);
  void find_bounding_box();
  void name_sides();
  void find_axis();
  void check_node_sets(const CoarseMesh<dim> &mesh);

  std::vector<dealii::Point<dim>> vertices;

  /// By root, if any is curved.
  std::vector<CurvedShape<dim>> shapes;

  /// Of a box, along each axis.
  Index n_roots{{1, 1, 1}};
};
} // namespace adafac::internal
