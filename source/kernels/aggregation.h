#pragma once

#include "kernels/patch_operator.h"
#include "kernels/transfer.h"

#include <vector>

// Aggregation joins the k^dim colours of a coarse point: P is one there, and needs no memory. The coarse operator has
// the sums of the fine edges between two aggregates, so it keeps 5 or 7 points on every level. That is R A P for an
// operator of edges. One of cells is first lumped into its edges, which gives an upper bound of it.
namespace adafac::internal
{
/// A block for the edges along each axis, and one for the row sums.
inline int aggregated_blocks(const PatchLayout &layout)
{
  return layout.dim + 1;
}

/// Writes those blocks for a patch. P is zero at its Dirichlet vertices, so the edges to them become row sums.
void aggregate(const PatchOperator &matrix, const std::vector<int> &dirichlet, double *coarse_blocks);

/// A parent's operator from the blocks of its children, gathered in the layout of weights.
PatchOperator aggregated_operator(const PatchLayout &layout, const Array &gathered);
} // namespace adafac::internal
