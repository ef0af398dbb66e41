#pragma once

#include "kernels/patch_layout.h"
#include "kernels/product_plan.h"

#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// For each coarse point I and offset o in (-k, k)^dim, the value of I's basis function at the fine vertex k I + o.
struct Weights
{
  Array values;

  /// By offset, if the values are the same at all coarse points; otherwise empty.
  std::vector<double> constants;

  /// The values for a cycle in single precision.
  BasicArray<float> singles = {};

  template <typename Number>
  const BasicArray<Number> &in() const
  {
    if constexpr (std::is_same_v<Number, float>)
      return singles;
    else
      return values;
  }

  template <typename Number>
  ProductPlan::Factors<Number> factors(const int constant_from) const
  {
    return {in<Number>().data(), constants.empty() ? nullptr : constants.data(), constant_from};
  }
};

/// Slots among the weights, with values that are known in advance.
using FixedWeights = std::vector<std::pair<int, double>>;

/**
 * Moves values between a patch and the block of its parent that it covers.
 *
 * A block has the layout of one colour and is followed by zeros up to `weight_stride`.
 */
class Transfer
{
public:
  Transfer(const PatchLayout &fine, const PatchLayout &coarse);

  int weight_slot(const Index &offset, const Index &coarse_point) const;

  /// The slot of the weight with which a corner of the coarse edge, face or cell around a vertex feeds it.
  int feeding_slot(const Index &vertex, const Index &corner) const;

  template <typename Number = double>
  void read_block(int child, Values<const Number> parent_values, Values<Number> block) const;
  void write_block(int child, const double *block, double *parent_values) const;

  /// values += P block
  template <typename Number = double>
  void prolong_add(const Weights &weights, Values<const Number> block, Values<Number> values) const;

  /// block = R values
  template <typename Number = double>
  void restrict_to_block(const Weights &weights, Values<const Number> values, Values<Number> block) const;

  /// parent += factor R values
  template <typename Number = double>
  void restrict_add(
    const Weights &weights, int child, double factor, Values<const Number> values, Values<Number> parent) const;

  /// Multiplies each weight by the value at its fine vertex.
  void scale_rows(const double *values, Array &weights) const;

  /// Looks for constants, which is worth it if many patches share the weights.
  void find_constants(Weights &weights) const;

  /// The parent's vertex under the first vertex of a child.
  Index origin(const int child) const { return fine.block_cells * fine.colours[child]; }

  const PatchLayout &fine;
  const PatchLayout &coarse;
  const std::vector<Index> offsets;
  const int weights_length;
  const int n_children;
  std::shared_ptr<const Weights> linear;

  /// Stands for a P that is one at all colours of a coarse point. It has no values.
  const std::shared_ptr<const Weights> aggregation = std::make_shared<const Weights>();

private:
  int offset_number(const Index &offset) const { return lexicographic(fine.dim, offset, 1 - fine.k, fine.k - 1); }

  /// Calls action(slot in the block, slot in the parent) for the coarse points of a child.
  template <typename Action>
  void for_each_coarse_point(int child, const Action &action) const;

  ProductPlan prolongation;
  ProductPlan restriction;

  /// By child, the parent's slots under the first k points of each row of the block.
  std::vector<std::vector<int>> parent_rows;
};
} // namespace adafac::internal
