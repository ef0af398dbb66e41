// Coded arrays against their values, and aggregation against the energy of the functions that it stands for.

#include "kernels/aggregation.h"
#include "kernels/shared_shapes.h"
#include "kernels/vector_operations.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <iterator>
#include <random>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Zero and `n_values - 1` others, at random.
Array few_values(const PatchLayout &layout, const int n_values, std::mt19937 &random)
{
  std::vector<double> by_cell(layout.cells.size());
  for (double &value : by_cell)
    value = std::uniform_int_distribution(0, n_values - 1)(random) / 7.;
  return as_weights(layout, by_cell);
}

TEST(CompactArray, KeepsEveryBitOfUpTo256Values)
{
  std::mt19937 random(1);
  for (const int n_values : {1, 2, 3, 9, 16, 17, 256, 257})
  {
    const Array values = few_values(shared_layout(3, 2, 16), n_values, random);
    const CompactArray compact = CompactArray::exact(values);
    EXPECT_EQ(compact.is_coded(), n_values <= 256);
    const Unpacked<double> doubles(compact);
    const Unpacked<float> floats(compact);
    for (std::size_t i = 0; i < values.size(); ++i)
      ASSERT_TRUE(doubles[i] == values[i] && compact[i] == values[i] && floats[i] == static_cast<float>(values[i]))
        << n_values << " values, at " << i;
  }
}

TEST(Aggregation, HasTheEnergyOfAStepFunctionOverTheOverCorrection)
{
  std::mt19937 random(2);
  for (const auto &[dim, size, n_values] : {Index{{2, 64, 2}}, Index{{2, 4, 9}}, Index{{3, 16, 2}}, Index{{3, 16, 5}}})
  {
    const PatchLayout &fine = shared_layout(dim, 2, size);
    const PatchLayout &coarse = shared_layout(dim, 2, size / 2);
    std::vector<Array> edges;
    for (int array = 0; array <= dim; ++array)
      edges.push_back(few_values(fine, n_values, random));
    std::vector<int> dirichlet;
    std::sample(fine.vertex_slots.begin(), fine.vertex_slots.end(), std::back_inserter(dirichlet), size, random);

    Array coarse_u(coarse.vector_length);
    Array u(fine.vector_length);
    for (const int slot : coarse.vertex_slots)
      coarse_u[slot] = std::normal_distribution<double>()(random);
    for (const Index &vertex : fine.vertices)
      u[fine.vertex_slot(vertex)] = coarse_u[coarse.vertex_slot(vertex / 2)];
    for (const int slot : dirichlet)
      u[slot] = 0;
    double wanted = 0;
    for (const Index &cell : fine.cells)
      for (int axis = 0; axis <= dim; ++axis)
      {
        const double other = axis < dim ? u[fine.vertex_slot(cell + fine.corners[1U << axis])] : 0.;
        wanted += edges[axis][fine.weight_slot(cell)] * power(u[fine.vertex_slot(cell)] - other, 2);
      }

    const auto energy = [](const PatchOperator &matrix, const Array &values) {
      Array product(values.size());
      matrix.apply(values.data(), product.data());
      return dot(matrix.layout.vector_length, values.data(), product.data());
    };
    const PatchOperator matrix = PatchOperator::of_edges(fine, edges);
    EXPECT_NEAR(energy(matrix, u), wanted, 1e-12 * wanted);

    Array blocks(std::size_t{1} * aggregated_blocks(fine) * fine.block_length);
    Array gathered(std::size_t{1} * aggregated_blocks(fine) * coarse.weight_length);
    aggregate(matrix, dirichlet, blocks.data());
    shared_galerkin(shared_transfer(fine, coarse)).add_to_parent(0, blocks, gathered);
    EXPECT_NEAR(1.8 * energy(aggregated_operator(coarse, gathered), coarse_u), wanted, 1e-12 * wanted);
  }
}
} // namespace
} // namespace adafac::internal
