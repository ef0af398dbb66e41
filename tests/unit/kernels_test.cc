#include "kernels/shared_shapes.h"
#include "reference_cycle.h"

#include "kernels/vector_operations.h"

#include <gtest/gtest.h>

#include <cmath>
#include <memory>
#include <numeric>
#include <random>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Dimension, k and patch size.
class Kernels : public ::testing::TestWithParam<Index>
{
protected:
  Array random_values(const int length, const std::vector<int> &slots)
  {
    Array values(length);
    for (const int slot : slots)
      values[slot] = std::exp(std::normal_distribution<double>()(random));
    return values;
  }

  Array random_vector() { return random_values(layout.vector_length, layout.vertex_slots); }
  Array random_cells() { return random_values(layout.weight_length, layout.cell_slots); }

  /// Adds one term of the weak form, cell by cell.
  void add_product(const int axis, const Array &cell_values, const Array &u, Array &result) const
  {
    for (const Index &cell : layout.cells)
      for (const Index &row : layout.corners)
        for (const Index &column : layout.corners)
          result[layout.vertex_slot(cell + row)] += cell_values[layout.weight_slot(cell)] *
                                                    testing::element_entry(layout.dim, spacing, axis, row, column) *
                                                    u[layout.vertex_slot(cell + column)];
  }

  static void expect_equal(const Array &found, const Array &wanted)
  {
    ASSERT_EQ(found.size(), wanted.size());
    for (std::size_t i = 0; i < found.size(); ++i)
      ASSERT_NEAR(found[i], wanted[i], 1e-11) << "slot " << i;
  }

  std::shared_ptr<const Weights> boxmg_weights(const PatchOperator &matrix) const
  {
    const BoxMG &boxmg = shared_boxmg(transfer);
    Array collapsed(boxmg.collapsed_length());
    boxmg.collapse(matrix, collapsed.data());
    return boxmg.solve(collapsed.data(), 0);
  }

  const PatchLayout &layout = shared_layout(GetParam()[0], GetParam()[1], GetParam()[2]);
  const Transfer &transfer = shared_transfer(layout, layout);
  const Spacing spacing{{0.5, 0.7, 1.1}};
  std::mt19937 random{7};
};

TEST_P(Kernels, CellAndStencilKernelsEqualTheAssembledProduct)
{
  const Array eps = random_cells();
  const Array u = random_vector();
  Array wanted(layout.vector_length);
  for (int axis = 0; axis < layout.dim; ++axis)
    add_product(axis, eps, u, wanted);

  const PatchOperator by_cells(layout, spacing, eps);
  Array stencil(layout.stencil_length);
  by_cells.write_stencil(stencil.data());
  const PatchOperator by_stencil(layout, stencil);
  for (const PatchOperator &matrix : {std::cref(by_cells), std::cref(by_stencil)})
  {
    Array found(layout.vector_length);
    matrix.apply(u.data(), found.data());
    expect_equal(found, wanted);
  }
}

TEST_P(Kernels, UniformKernelEqualsTheAssembledResidualAndIgnoresConstants)
{
  const Array u = random_vector();
  const Array b = random_vector();
  Array wanted = b;
  for (int axis = 0; axis < layout.dim; ++axis)
    add_product(axis, uniform_cell_values(layout, -3.), u, wanted);
  const PatchOperator matrix(layout, spacing, uniform_cell_values(layout, 3.));
  Array found(layout.vector_length);
  matrix.residual(b.data(), u.data(), found.data());
  expect_equal(found, wanted);

  // Round-off must be relative to the differences of u, not to u.
  Array lifted = u;
  Array lowered = u;
  for (const int slot : layout.vertex_slots)
  {
    lifted[slot] += 1e9;
    lowered[slot] = lifted[slot] - 1e9;
  }
  matrix.apply(lifted.data(), found.data());
  matrix.apply(lowered.data(), wanted.data());
  expect_equal(found, wanted);
}

TEST_P(Kernels, TensorAndReactionTermsEqualTheAssembledProduct)
{
  const Array u = random_vector();
  Array stencil(layout.stencil_length);
  Array wanted(layout.vector_length);
  for (int axis = mass_term; axis < layout.dim; ++axis)
  {
    const Array values = random_cells();
    add_box_term(layout, spacing, axis, values, stencil);
    add_product(axis, values, u, wanted);
  }
  Array found(layout.vector_length);
  PatchOperator(layout, stencil).apply(u.data(), found.data());
  expect_equal(found, wanted);
}

TEST_P(Kernels, TensorCellsEqualTheAssembledProductInBothPrecisions)
{
  // Random values, and then one value in a box that leaves out the last cells along each axis.
  for (const bool in_box : {false, true})
  {
    const Array u = random_vector();
    const Array b = random_vector();
    std::vector<Array> eps;
    Array product(layout.vector_length);
    for (int axis = 0; axis < layout.dim; ++axis)
    {
      Array &component = eps.emplace_back(random_cells());
      for (std::size_t c = 0; c < layout.cells.size() && in_box; ++c)
        component[layout.cell_slots[c]] = within(layout.cells[c], 0, (layout.size - 1) / 3) ? 1. + axis : 0.;
      add_product(axis, component, u, product);
    }
    Array wanted = b;
    add_scaled(layout.vector_length, -1., product.data(), wanted.data());

    const PatchOperator by_cells(layout, spacing, eps);
    Array stencil(layout.stencil_length);
    by_cells.write_stencil(stencil.data());
    const PatchOperator by_stencil(layout, stencil);
    for (const PatchOperator &matrix : {std::cref(by_cells), std::cref(by_stencil)})
    {
      Array found(layout.vector_length);
      matrix.residual(b.data(), u.data(), found.data());
      expect_equal(found, wanted);

      using Floats = BasicArray<float>;
      Floats rounded = Floats::per_patch(b.size(), b.data());
      matrix.rounded().residual(rounded.data(), Floats::per_patch(u.size(), u.data()).data(), rounded.data());
      for (std::size_t i = 0; i < wanted.size(); ++i)
        ASSERT_NEAR(rounded[i], wanted[i], 1e-4);
    }
  }
}

TEST_P(Kernels, AbsoluteSumsHoldForANegativeDiagonal)
{
  // Rounding leaves such rows where coarse functions cancel. Positive couplings with zero row sums make them.
  Array stencil(layout.stencil_length);
  for (const Index &cell : layout.cells)
    stencil[layout.coupling_slot(cell, {{1, 0, 0}})] = 1. + cell[1];
  const PatchOperator matrix(layout, stencil);
  Array wanted(layout.vector_length);
  matrix.for_each_entry([&](const int row, int, const double value) { wanted[row] += std::abs(value); });
  Array found(layout.vector_length);
  matrix.write_absolute_sums(found.data());
  expect_equal(found, wanted);
}

TEST_P(Kernels, LinearProlongationKeepsMultilinearFunctions)
{
  const auto function = [](const Index &vertex, const double scale) {
    return (1 + scale * vertex[0]) * (2 - scale * vertex[1]) * (1 + 0.1 * scale * vertex[2]);
  };
  Array parent(layout.vector_length);
  for (const Index &vertex : layout.vertices)
    parent[layout.vertex_slot(vertex)] = function(vertex, 0.1 * layout.k);

  for (int child = 0; child < transfer.n_children; ++child)
  {
    Array block(layout.weight_stride);
    Array found(layout.vector_length);
    Array wanted(layout.vector_length);
    transfer.read_block(child, parent.data(), block.data());
    transfer.prolong_add(*transfer.linear, block.data(), found.data());
    for (const Index &vertex : layout.vertices)
      wanted[layout.vertex_slot(vertex)] = function(vertex + layout.size * layout.colours[child], 0.1);
    expect_equal(found, wanted);
  }
}

TEST_P(Kernels, RestrictionIsTheTransposeOfProlongation)
{
  for (const auto &weights : {transfer.linear, boxmg_weights(PatchOperator(layout, spacing, random_cells()))})
  {
    const int child = transfer.n_children - 1;
    const Array coarse = random_vector();
    const Array fine = random_vector();
    Array block(layout.weight_stride);
    Array prolonged(layout.vector_length);
    Array restricted(layout.vector_length);
    transfer.read_block(child, coarse.data(), block.data());
    transfer.prolong_add(*weights, block.data(), prolonged.data());
    transfer.restrict_add(*weights, child, 1., fine.data(), restricted.data());
    const auto product = [&](const Array &a, const Array &b) {
      return std::inner_product(a.data(), a.data() + a.size(), b.data(), 0.);
    };
    EXPECT_NEAR(product(prolonged, fine) / product(coarse, restricted), 1., 1e-12);
  }
}

TEST_P(Kernels, BoxMGIsLinearForConstantEpsOnly)
{
  expect_equal(boxmg_weights(PatchOperator(layout, spacing, uniform_cell_values(layout, 3e-20)))->values,
               transfer.linear->values);
  EXPECT_NE(boxmg_weights(PatchOperator(layout, spacing, random_cells())), transfer.linear);
}

TEST_P(Kernels, BoxMGKeepsTheFluxAcrossLayers)
{
  // With eps = eps(x), the weight towards a coarse point is the share of the resistance on the far side.
  Array eps(layout.weight_length);
  for (const Index &cell : layout.cells)
    eps[layout.weight_slot(cell)] = cell[0] == 0 ? 1e3 : 1.;
  const double resistance = 1e-3 + layout.k - 1;
  EXPECT_NEAR(boxmg_weights(PatchOperator(layout, spacing, eps))->values[transfer.weight_slot({{1, 0, 0}}, {})],
              (layout.k - 1) / resistance, 1e-12);
}

INSTANTIATE_TEST_SUITE_P(Shapes,
                         Kernels,
                         ::testing::Values(Index{{2, 2, 2}},
                                           Index{{2, 2, 4}},
                                           Index{{2, 2, 32}},
                                           Index{{2, 3, 3}},
                                           Index{{2, 3, 27}},
                                           Index{{3, 2, 2}},
                                           Index{{3, 2, 8}},
                                           Index{{3, 3, 3}},
                                           Index{{3, 3, 9}}));
} // namespace
} // namespace adafac::internal
