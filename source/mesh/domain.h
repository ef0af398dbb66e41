#pragma once

#include "mesh/geometry.h"
#include "problem/boundary_conditions.h"
#include "tree/patch_tree.h"

namespace adafac::internal
{
/// The coarse mesh, which every rank holds whole.
template <int dim>
class Domain
{
public:
  explicit Domain(const DomainParameters &parameters);

  struct Cell
  {
    CellMap<dim> map;
    bool is_box;
    dealii::types::material_id material;

    /// Cells that share a vertex have the same component.
    unsigned int component;
  };

  /// A point by its coarse cell and its coordinates in the unit cell.
  struct Position
  {
    unsigned int root;
    dealii::Point<dim> reference;
  };

  std::optional<Position> locate(const dealii::Point<dim> &point) const;

  /// The geometry of a patch of `size` cells, of which `patches_per_edge` span a coarse cell.
  PatchGeometry<dim> geometry(const Place &place, int size, double patches_per_edge) const;

  std::vector<Cell> cells;
  std::shared_ptr<const CoarseTopology> topology;
  std::vector<BoundaryFace> boundary;
  dealii::Point<dim> lower_corner;
  dealii::Point<dim> upper_corner;
  unsigned int n_components = 0;
};

/// The number of coarse cells of a box, known before it is built; otherwise one.
double n_box_cells(const DomainParameters &parameters);
} // namespace adafac::internal
