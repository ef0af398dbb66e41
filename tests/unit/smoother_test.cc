// The smoothers against dense matrices on one level.

#include "kernels/shared_shapes.h"
#include "multigrid/smoother.h"
#include "reference_cycle.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
/// A box with padding, rough eps along each axis, a Dirichlet side, and patches dealt out to the ranks at random.
class RoughBox
{
public:
  RoughBox(const int dim, const int k, const int patch_size, const int level, const Index &cells)
    : layout(shared_layout(dim, k, patch_size))
    , cells(cells)
    , vertices(index_box({}, cells))
    , A(vertices.size())
  {
    const BoxInRoot box{level, {{1U * cells[0], 1U * cells[1], 1U * std::max(1, cells[2])}}};
    const auto topology =
      std::make_shared<const CoarseTopology>(dim, std::vector{Root{{{0, 1, 2, 3, 4, 5, 6, 7}}, {{1., 1., 1.}}}}, box);
    std::mt19937 random(3);
    std::vector<Leaf> leaves;
    for (const Index &position : index_box({}, (cells - layout.corners.back()) / patch_size))
    {
      Leaf leaf{{0, level, {{1U * position[0], 1U * position[1], 1U * position[2]}}}, {}};
      const Window window(*topology, layout, leaf.place);
      std::vector<Array> eps(dim, Array(layout.weight_length));
      for (const Index &cell : window.all_cells())
        for (int axis = 0; axis < dim; ++axis)
        {
          const double value = eps[axis][layout.weight_slot(cell)] = std::exp(3 * std::normal_distribution<>()(random));
          const Index first = patch_size * position + cell;
          for (const Index &row : layout.corners)
            for (const Index &column : layout.corners)
              A(number_of(first + row), number_of(first + column)) +=
                value * testing::element_entry(dim, {{1., 1., 1.}}, axis, row, column);
        }
      if (window.ends_root[0])
        for (const Index &vertex : window.all_vertices(side_of_face(1)))
          leaf.dirichlet.push_back(layout.vertex_slot(vertex));
      if (static_cast<int>(random() % n_ranks(MPI_COMM_WORLD)) != this_rank(MPI_COMM_WORLD))
        continue;
      leaves.push_back(leaf);
      operators.push_back(std::make_shared<const PatchOperator>(layout, Spacing{{1., 1., 1.}}, eps));
    }
    tree.emplace(MPI_COMM_WORLD, topology, k, patch_size, leaves);
    parameters.coarsest_level = level;
  }

  /// The smoother's step for a residual at all vertices, as each copy of each vertex has it.
  template <typename Number>
  std::vector<std::pair<std::size_t, double>> step(const std::string &name, const testing::Vector &residual)
  {
    parameters.smoother = name;
    const Hierarchy hierarchy(*tree, operators, parameters, {});
    const TracePattern pattern(*tree);
    const auto smoother = make_smoother<Number>({*tree, hierarchy, pattern, parameters, false});
    const auto scaled_residual = [&](const int n, Number *values) {
      std::fill_n(values, layout.vector_length, 0);
      const BasicScaling<Number> scaling = smoother->scaling(n);
      for_each_vertex(n, [&](const int slot, const std::size_t i) {
        values[slot] = scaling.factor * scaling.weight(slot) * static_cast<Number>(residual[i]);
      });
    };
    smoother->prepare(0, parameters.coarsest_level, parameters.coarsest_level, scaled_residual);

    std::vector<std::pair<std::size_t, double>> result;
    for (const int n : tree->leaf_nodes)
    {
      const BasicScratch<Number> values(layout.vector_length);
      scaled_residual(n, values);
      smoother->solve(0, n, values, nullptr);
      for_each_vertex(n, [&](const int slot, const std::size_t i) { result.emplace_back(i, values[slot]); });
    }
    return result;
  }

  /// The sum over the axes of the solutions with the entries of A along that axis.
  testing::Vector line_solutions(const testing::Vector &residual) const
  {
    testing::Vector sum(vertices.size());
    for (int axis = 0; axis < layout.dim; ++axis)
    {
      testing::Matrix lines(vertices.size());
      for (std::size_t i = 0; i < vertices.size(); ++i)
        for (std::size_t j = 0; j < vertices.size(); ++j)
          if (i == j || (nonzero_axes(vertices[i] - vertices[j]) == 1U << axis && is_free(i) && is_free(j)))
            lines(i, j) = A(i, j);
      lines.gauss_jordan();
      lines.vmult_add(sum, residual);
    }
    return sum;
  }

  bool is_free(const std::size_t i) const { return vertices[i][0] < cells[0]; }

  testing::Vector random_residual() const
  {
    std::mt19937 random(5);
    testing::Vector residual(vertices.size());
    for (std::size_t i = 0; i < vertices.size(); ++i)
      residual[i] = is_free(i) ? A(i, i) * std::normal_distribution<>()(random) : 0.;
    return residual;
  }

  const PatchLayout &layout;
  const Index cells;
  const std::vector<Index> vertices;
  testing::Matrix A;

private:
  std::size_t number_of(const Index &vertex) const
  {
    return (vertex[2] * (cells[1] + 1) + vertex[1]) * (cells[0] + 1) + vertex[0];
  }

  template <typename Action>
  void for_each_vertex(const int n, const Action &action) const
  {
    Index position{};
    std::copy(tree->nodes[n].place.position.begin(), tree->nodes[n].place.position.end(), position.begin());
    for (const Index &vertex : tree->nodes[n].window.all_vertices({}))
      action(layout.vertex_slot(vertex), number_of(layout.size * position + vertex));
  }

  std::optional<PatchTree> tree;
  LeafOperators operators;
  SolverParameters parameters;
};

void expect_whole_lines(RoughBox &&box)
{
  const testing::Vector residual = box.random_residual();
  testing::Vector wanted = box.line_solutions(residual);
  wanted *= box.layout.dim == 2 ? 1.6 / 2 / 2 : 1.9 / 3 / 3;
  for (const auto &[i, value] : box.step<double>("lines", residual))
    ASSERT_NEAR(value, wanted[i], 1e-6 * wanted.linfty_norm());
  for (const auto &[i, value] : box.step<float>("lines", residual))
    ASSERT_NEAR(value, wanted[i], 1e-3 * wanted.linfty_norm());
}

TEST(Smoothers, LinesAreSolvedWholeAcrossPatchesAndRanks)
{
  expect_whole_lines(RoughBox(2, 2, 4, 4, {{13, 10, 0}}));
  expect_whole_lines(RoughBox(2, 3, 3, 3, {{10, 7, 0}}));
  expect_whole_lines(RoughBox(3, 2, 2, 3, {{5, 6, 3}}));
}

TEST(Smoothers, L1JacobiDividesByAtLeastTheAbsoluteRowSums)
{
  RoughBox box(3, 2, 4, 3, {{5, 6, 3}});
  const testing::Vector residual = box.random_residual();
  for (const auto &[i, value] : box.step<double>("l1-jacobi", residual))
  {
    double sum = 0;
    for (std::size_t j = 0; j < box.vertices.size(); ++j)
      sum += std::abs(box.A(i, j));

    // On the boundary of a patch, the sums of its sides are added.
    const Index &vertex = box.vertices[i];
    if (vertex[0] != 4 && vertex[1] != 4)
      ASSERT_NEAR(value, 1.8 * residual[i] / sum, 1e-12);
    else
      ASSERT_LE(std::abs(value), 1.8 * std::abs(residual[i]) / sum + 1e-12);
  }
}
} // namespace
} // namespace adafac::internal
