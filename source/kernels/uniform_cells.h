#pragma once

#include "kernels/patch_operator.h"

namespace adafac::internal
{
/**
 * result = b + A u on a patch with the same eps in a box of cells and zero elsewhere, where b may be null for zero.
 *
 * A is then a sum of tensor products of 1D matrices, and is applied one axis at a time. `scales` are those of
 * axis_scales() times eps, with the sign that A is to have, and `rows` are the layout's tile_rows() of the box.
 */
void apply_uniform_cells(const PatchLayout &layout,
                         const Spacing &scales,
                         const Array &rows,
                         const double *b,
                         const double *u,
                         double *result,
                         const Lookahead &ahead);
} // namespace adafac::internal
