#pragma once

#include "discretization/patch_coefficients.h"
#include "mesh/forest.h"

#include <memory>

namespace adafac::internal
{
/// The leaf kernel of `Kernel = fe-evaluation`: FEEvaluation on one cell of a DoFHandler, whose lexicographic DoF array
/// is a patch.
template <int dim>
class PatchEvaluator
{
public:
  explicit PatchEvaluator(const Forest<dim> &forest);
  PatchEvaluator(const PatchEvaluator &) = delete;
  PatchEvaluator &operator=(const PatchEvaluator &) = delete;
  ~PatchEvaluator();

  /// For a patch of the forest. Values are patch vectors.
  void apply(int patch,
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
