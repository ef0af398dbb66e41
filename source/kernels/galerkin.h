#pragma once

#include "kernels/patch_operator.h"
#include "kernels/transfer.h"

#include <vector>

namespace adafac::internal
{
/// Forms R A P for one patch and adds it to the stencil of the parent.
class Galerkin
{
public:
  explicit Galerkin(const Transfer &transfer);

  /**
   * Writes R A P to `coarse_blocks`: the row sums, then a block for each pair of couplings. If `truncated` is given, it
   * receives the entries of A P within the support of the d-linear P, in the layout of transfer weights.
   */
  void
  multiply(const PatchOperator &matrix, const Weights &prolongation, double *coarse_blocks, Array *truncated) const;

  int blocks_length() const { return n_blocks * layout.block_length; }

  /// The parent has an array in the layout of weights for each block.
  void add_to_parent(int child, const Array &coarse_blocks, Array &parent_arrays) const;

private:
  int product_slot(const Index &offset) const;

  void restrict_row_sums(const PatchOperator &matrix, const Weights &prolongation, double *result) const;

  const Transfer &transfer;
  const PatchLayout &layout;
  const int n_blocks;
  ProductPlan A_times_P;

  /// The same without the terms that are zero for an operator of edges.
  ProductPlan edges_times_P;
  ProductPlan R_times_AP;

  /// By child, the slots of its coarse points among the parent's weights.
  std::vector<std::vector<int>> parent_slots;
};

/// Adds to each of the parent's cells under a child the mean over its fine cells of the given colours.
void add_cell_means(const Transfer &transfer,
                    int child,
                    const std::vector<Index> &colours,
                    const CompactArray &cell_values,
                    Array &parent_values);
} // namespace adafac::internal
