#pragma once

#include "discretization/slope.h"
#include "mesh/geometry.h"
#include "problem/boundary_conditions.h"
#include "tree/place.h"

#include <utility>
#include <vector>

namespace adafac::internal
{
/// The integrals of a Neumann or Robin condition over the active cells along one face of a patch.
struct BoundaryTerms
{
  template <int dim>
  BoundaryTerms(const PatchLayout &layout,
                const PatchGeometry<dim> &geometry,
                const CellMask &active,
                unsigned int face,
                const BoundaryCondition &condition,
                const double *solution,
                Slope slope);

  void add_load(double *vector) const;
  void add_product(const double *u, double *result) const;
  void add_to_stencil(Array &stencil) const;

  /// The integral of a u - g.
  double outward_flux(const double *u) const;

  struct Entry
  {
    Index row;
    Index column;
    double value;
  };

  const PatchLayout *layout;
  std::vector<std::pair<int, double>> load;
  std::vector<Entry> matrix;
};

/// The indices in [0, last]^dim whose coordinate along the axis is `level`, in lexicographic order.
std::vector<Index> slice(int dim, int last, int axis, int level);
} // namespace adafac::internal
