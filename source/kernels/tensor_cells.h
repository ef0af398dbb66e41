#pragma once

#include "kernels/patch_operator.h"

namespace adafac::internal
{
/**
 * result = b + A u on a patch whose cells each have their own eps along each axis, where b may be null for zero.
 *
 * `scales` are those of axis_scales(), with the sign that A is to have.
 */
void apply_tensor_cells(const PatchLayout &layout,
                        const Spacing &scales,
                        const std::vector<Array> &eps,
                        const double *b,
                        const double *u,
                        double *result,
                        const Lookahead &ahead);
} // namespace adafac::internal
