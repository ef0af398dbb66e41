#pragma once

#include "kernels/patch_operator.h"

namespace adafac::internal
{
/**
 * result = b + sign A u on a patch with the same eps in all cells, where b may be null for zero.
 *
 * A is then a sum of tensor products of 1D matrices, and is applied one axis at a time.
 */
void apply_uniform_cells(const PatchLayout &layout,
                         const Spacing &spacing,
                         double signed_eps,
                         const double *b,
                         const double *u,
                         double *result,
                         const Lookahead &ahead);
} // namespace adafac::internal
