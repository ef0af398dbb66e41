#pragma once

#include "multigrid/level_inverse.h"
#include "preconditioner/cell_lattices.h"
#include "preconditioner/user_patches.h"

#include <list>
#include <memory>
#include <optional>
#include <vector>

namespace adafac::internal
{
/// A V-cycle on sparse levels for one component, whose mesh is refined in strips too thin to fill patches. All ranks
/// make the same calls.
template <int dim>
class SparseComponent
{
public:
  /// The operator must be definite.
  SparseComponent(const UserDofs<dim> &dofs,
                  UserComponent<dim> &component,
                  const UserPatches<dim> &user,
                  const LeafOperators &operators);

  /// Reads and writes the free DoFs only.
  template <typename Number>
  void vmult(Number *dst, const Number *src) const
  {
    for (std::size_t row = 0; row < locals.size(); ++row)
      residual.local_element(row) = src[locals[row]];
    inverse->vmult(correction, residual);
    for (std::size_t row = 0; row < locals.size(); ++row)
      dst[locals[row]] = static_cast<Number>(correction.local_element(row));
  }

private:
  /// By point, the global row from one, or zero if it is not free.
  std::vector<double>
  number_points(const UserDofs<dim> &dofs, const CellLattices<dim> &lattices, MatrixTerm &term) const;
  void coarsen(CellLattices<dim> &lattices, RowTable rows);

  /// The local index of the DoF in each row of this rank.
  std::vector<unsigned int> locals;

  std::optional<AssembledLevel> finest;
  std::list<SparseTransfer> transfers;
  std::unique_ptr<LevelInverse> inverse;
  mutable AssembledLevel::Vector residual;
  mutable AssembledLevel::Vector correction;
};
} // namespace adafac::internal
