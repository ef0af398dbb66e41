#pragma once

#include "discretization/patch_coefficients.h"

#include <deal.II/dofs/dof_handler.h>

namespace adafac::internal
{
/// The leaf kernel of `Kernel = fe-evaluation`: FEEvaluation on one cell of a DoFHandler, whose lexicographic DoF array
/// is a patch.
template <int dim>
class PatchEvaluator
{
public:
  /// All ranks construct it together. `layout` has as many cells as the element.
  PatchEvaluator(const dealii::DoFHandler<dim> &dof_handler, const PatchLayout &layout);
  PatchEvaluator(const PatchEvaluator &) = delete;
  PatchEvaluator &operator=(const PatchEvaluator &) = delete;
  ~PatchEvaluator();

  /// Cells are named by their active cell index, and values are patch vectors.
  void apply(unsigned int cell,
             const WeakForm<dim> &form,
             const PatchCoefficients<dim> &coefficients,
             const double *u,
             double *result) const;

private:
  struct Data;
  const PatchLayout &layout;
  std::unique_ptr<Data> data;
};
} // namespace adafac::internal
