#pragma once

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace adafac
{
/**
 * An iterate in deal.II's terms: FE_Q(1) on a parallel::distributed::Triangulation that has one active cell for each Q1
 * cell, and the material and boundary ids of the coarse mesh. Its vertices lie on the curved geometry, so MappingQ(1)
 * describes the cells exactly. It takes several times the solver's memory, and is built only on request.
 *
 * deal.II only bisects, so a mesh that is refined locally with `Mesh/Subdivision factor = 3` has no Solution.
 */
template <int dim>
class Solution
{
public:
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

  virtual ~Solution() = default;

  virtual const dealii::DoFHandler<dim> &get_dof_handler() const = 0;

  /// Those of the hanging nodes, periodic sides and Dirichlet values, closed.
  virtual const dealii::AffineConstraints<double> &get_constraints() const = 0;

  /// With the constraints applied and the ghosts of all locally relevant DoFs. It has no meaning in inactive cells.
  virtual const Vector &get_vector() const = 0;

  /// The diagonal of eps on a locally owned or ghost cell, as the solver sampled it. It is zero on an inactive cell.
  virtual dealii::Tensor<1, dim> get_coefficient(unsigned int active_cell_index) const = 0;
};
} // namespace adafac
