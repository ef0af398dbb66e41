#include "base/parallel.h"
#include "kernels/shared_shapes.h"
#include "multigrid/methods.h"
#include "multigrid/schemes/late_levels.h"
#include "reference_cycle.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
using testing::ReferenceCycle;

/// A random tree over the unit box, with random eps and residuals, whose leaves are dealt out to the ranks at random.
class RandomTree
{
public:
  RandomTree(const int dim,
             const int k,
             const int patch_size,
             const int regular_level,
             const int finest_level,
             const unsigned int seed,
             const double roughness = 1.)
    : layout(shared_layout(dim, k, patch_size))
    , leaf_cells(finest_level + 1)
    , random(seed)
  {
    std::vector<Leaf> leaves;
    const std::function<void(int, const Index &)> grow = [&](const int level, const Index &position) {
      if (level < regular_level || (level < finest_level && (position == Index{} || random() % 4 == 0)))
      {
        for (const Index &child : layout.colours)
          grow(level + 1, k * position + child);
        return;
      }
      Array eps(layout.weight_length);
      for (const Index &cell : layout.cells)
        leaf_cells[level][patch_size * position + cell] = eps[layout.weight_slot(cell)] =
          std::exp(roughness * std::uniform_real_distribution<double>(-1., 1.)(random));
      Patch &patch = patches.emplace_back(Patch{level, patch_size * position, Array(layout.vector_length)});
      for (const int slot : layout.vertex_slots)
        patch.residual[slot] = std::normal_distribution<double>()(random);
      if (static_cast<int>(random() % n_ranks(MPI_COMM_WORLD)) != this_rank(MPI_COMM_WORLD))
        return;

      const double h = 1. / power(k, level);
      Leaf &leaf = leaves.emplace_back(Leaf{{0, level, {}}, {}});
      for (const Index &vertex : layout.vertices)
        if (position[0] == 0 && vertex[0] == 0)
          leaf.dirichlet.push_back(layout.vertex_slot(vertex));
      std::copy(position.begin(), position.end(), leaf.place.position.begin());
      operators.push_back(std::make_shared<const PatchOperator>(layout, Spacing{{h, h, h}}, eps));
      own_patches.push_back(patches.size() - 1);
    };
    grow(static_cast<int>(std::lround(std::log(patch_size) / std::log(k))), {});

    // A fan of two makes three ranks form a tree.
    const Root unit_box{{{0, 1, 2, 3, 4, 5, 6, 7}}, {{1., 1., 1.}}};
    tree.emplace(MPI_COMM_WORLD, std::make_shared<const CoarseTopology>(dim, std::vector{unit_box}), k, patch_size,
                 leaves, seed % 2 == 0 ? 2 : 8);
  }

  Cycle::Producer producer() const
  {
    return [this](const int n, double *residual) {
      std::copy_n(patch_of(n).residual.data(), layout.vector_length, residual);
    };
  }

  /// The largest difference between the fused sweep's correction and the reference's, relative to the latter.
  double deviation(const SolverParameters &parameters) const
  {
    const ReferenceCycle reference(layout.dim, layout.k, leaf_cells, parameters);
    std::vector<testing::Vector> residuals;
    for (const ReferenceCycle::Level &level : reference.levels)
      residuals.emplace_back(level.vertices.size());
    for (const Patch &patch : patches)
      for (const Index &vertex : layout.vertices)
        residuals[patch.level][reference.levels[patch.level].vertices.at(patch.origin + vertex)] +=
          patch.residual[layout.vertex_slot(vertex)];

    // Late levels have nothing in the first cycle, and then half of the correction before.
    const int last_late = parameters.asynchronous ? LateLevels::last_of(*tree, 0) : -1;
    EXPECT_EQ(last_late >= 0, parameters.asynchronous && n_ranks(MPI_COMM_WORLD) > 1);
    std::vector<testing::Vector> wanted = reference.corrections(residuals, last_late, 0.);

    std::vector<double> differences(tree->nodes.size() + 1);
    const Cycle::Consumer compare = [&](const int n, const double *correction, double *) {
      const Patch &patch = patch_of(n);
      for (const Index &vertex : layout.vertices)
        differences[n] +=
          std::abs(correction[layout.vertex_slot(vertex)] -
                   wanted[patch.level][reference.levels[patch.level].vertices.at(patch.origin + vertex)]);
    };

    // The second and third sweep see the same residual, so what one leaves behind would show in the next.
    const std::unique_ptr<Cycle> cycle = make_cycle({*tree, operators, parameters});
    cycle->sweep({}, producer());
    cycle->sweep(compare, producer());
    wanted = reference.corrections(residuals, last_late, 0.5);
    cycle->sweep(compare, {});
    return global_sum(std::accumulate(differences.begin(), differences.end(), 0.), MPI_COMM_WORLD) /
           wanted.back().l1_norm();
  }

  struct Patch
  {
    int level;
    Index origin;
    Array residual;
  };

  const Patch &patch_of(const int node) const { return patches[own_patches[tree->nodes[node].leaf]]; }

  const PatchLayout &layout;
  std::vector<std::map<Index, double>> leaf_cells;
  std::optional<PatchTree> tree;
  LeafOperators operators;

private:
  std::mt19937 random;
  std::vector<Patch> patches;
  std::vector<std::size_t> own_patches;
};

SolverParameters parameters_of(const std::string &variant)
{
  SolverParameters parameters;
  parameters.method = variant == "exact" ? "adafac-jac" : variant;
  parameters.auxiliary_restriction = variant == "exact" || variant == "adafac-sym"
                                       ? SolverParameters::AuxiliaryRestriction::exact
                                       : SolverParameters::AuxiliaryRestriction::truncated;
  parameters.smoother = "jacobi";
  parameters.coarse_solver = SolverParameters::CoarseSolver::jacobi;
  return parameters;
}

class Methods : public ::testing::TestWithParam<std::string>
{
protected:
  SolverParameters parameters = parameters_of(GetParam());
};

TEST_P(Methods, FusedSweepEqualsThePlainCycle)
{
  EXPECT_LT(RandomTree(2, 2, 2, 2, 4, 1).deviation(parameters), 1e-11);
  EXPECT_LT(RandomTree(2, 2, 4, 3, 4, 2).deviation(parameters), 1e-11);
  EXPECT_LT(RandomTree(2, 3, 3, 2, 2, 3).deviation(parameters), 1e-11);
  EXPECT_LT(RandomTree(3, 2, 2, 2, 3, 4).deviation(parameters), 1e-11);
}

TEST_P(Methods, AlsoWithOtherIngredients)
{
  parameters.coarsest_level = 1;
  parameters.coarse_solver = SolverParameters::CoarseSolver::direct;
  parameters.pre_smoothing = 0;
  parameters.post_smoothing = 2;
  EXPECT_LT(RandomTree(2, 2, 2, 2, 4, 5).deviation(parameters), 1e-11);
  parameters.coarse_operators = SolverParameters::CoarseOperators::rediscretized;
  parameters.pre_smoothing = 2;
  EXPECT_LT(RandomTree(2, 2, 4, 3, 4, 6).deviation(parameters), 1e-11);
  parameters.transfer = SolverParameters::Transfer::linear;
  EXPECT_LT(RandomTree(2, 2, 2, 2, 4, 7).deviation(parameters), 1e-11);
}

TEST_P(Methods, AlsoOnTwoThreads)
{
  limit_threads(2);
  EXPECT_LT(RandomTree(2, 2, 2, 3, 4, 8).deviation(parameters), 1e-11);
  limit_threads(1);
}

TEST_P(Methods, SweepsAndRoundsDoNotGrowWithTheLevelsUnlessMultiplicative)
{
  for (const int finest : {3, 6})
  {
    const RandomTree mesh(2, 2, 2, 3, finest, 9);
    const std::unique_ptr<Cycle> cycle = make_cycle({*mesh.tree, mesh.operators, parameters});
    cycle->sweep({}, mesh.producer());
    mesh.tree->counters = {};
    cycle->sweep([](int, const double *, double *) {}, mesh.producer());

    const Counters &counted = mesh.tree->counters;
    if (GetParam() == "multiplicative")
    {
      EXPECT_EQ(counted.exchanges, 2U * (finest + 1));
      continue;
    }
    const unsigned int passes = GetParam() == "adafac-sym" ? 3 : GetParam() == "exact" || GetParam() == "afacx" ? 2 : 1;
    EXPECT_EQ(counted.sweeps, passes);
    EXPECT_EQ(counted.exchanges, passes);
    EXPECT_EQ(counted.rounds, n_ranks(MPI_COMM_WORLD) > 1 ? passes : 0);
  }
}

INSTANTIATE_TEST_SUITE_P(All,
                         Methods,
                         ::testing::Values("additive",
                                           "adafac-pi",
                                           "adafac-jac",
                                           "exact",
                                           "adafac-sym",
                                           "exponential",
                                           "afacx",
                                           "afacc",
                                           "hierarchical-basis",
                                           "bpx",
                                           "multiplicative"));

TEST(Cycles, AfacfEqualsThePlainCycle)
{
  SolverParameters parameters = parameters_of("afacf");
  parameters.coarse_solver = SolverParameters::CoarseSolver::direct;
  EXPECT_LT(RandomTree(2, 2, 2, 2, 4, 1).deviation(parameters), 1e-9);
  EXPECT_LT(RandomTree(2, 3, 3, 1, 2, 3).deviation(parameters), 1e-9);
  EXPECT_LT(RandomTree(3, 2, 2, 2, 3, 4).deviation(parameters), 1e-9);
}

TEST(Cycles, LateLevelsGiveHalfOfTheLastCorrection)
{
  for (const std::string variant : {"adafac-jac", "exact"})
  {
    SolverParameters parameters = parameters_of(variant);
    parameters.asynchronous = true;
    EXPECT_LT(RandomTree(2, 2, 2, 4, 4, 2).deviation(parameters), 1e-11);
    EXPECT_LT(RandomTree(3, 2, 2, 3, 3, 5).deviation(parameters), 1e-11);
  }
}

TEST(Hierarchy, ThreePartitioningIn3DEqualsThePlainCycle)
{
  EXPECT_LT(RandomTree(3, 3, 3, 2, 2, 10).deviation(parameters_of("adafac-jac")), 1e-11);
}

TEST(Hierarchy, GalerkinOperatorsEqualTheAssembledRAP)
{
  for (const int dim : {2, 3})
  {
    const RandomTree mesh(dim, 2, 2, 2, 6 - dim, 11);
    const ReferenceCycle reference(dim, 2, mesh.leaf_cells, {});
    const Hierarchy hierarchy(*mesh.tree, mesh.operators, {}, {});
    for (int l = 0; l < mesh.tree->n_levels(); ++l)
    {
      const ReferenceCycle::Level &level = reference.levels[l];
      std::vector<double> entries(level.A.m() * level.A.n());
      for (int n = mesh.tree->level_start[l]; n < mesh.tree->level_start[l + 1]; ++n)
      {
        const PatchTree::Node &node = mesh.tree->nodes[n];
        Index position{};
        std::copy(node.place.position.begin(), node.place.position.end(), position.begin());
        std::map<int, std::size_t> numbers;
        for (const Index &vertex : node.layout->vertices)
          numbers[node.layout->vertex_slot(vertex)] = level.vertices.at(node.layout->size * position + vertex);
        hierarchy[n].matrix->for_each_entry([&](const int row, const int column, const double value) {
          entries[numbers.at(row) * level.A.n() + numbers.at(column)] += value;
        });
      }
      global_sum(entries, MPI_COMM_WORLD);
      testing::Matrix difference(level.A.m(), level.A.n(), entries.data());
      difference.add(-1., level.A);
      EXPECT_LT(difference.frobenius_norm(), 1e-12 * level.A.frobenius_norm()) << "level " << l;
    }
  }
}

TEST(Hierarchy, AuxiliaryRestrictionHasTheKnownStencil)
{
  const RandomTree mesh(2, 2, 8, 4, 4, 12, 0.);
  const Hierarchy hierarchy(*mesh.tree, mesh.operators, {}, {true});
  for (const int n : mesh.tree->leaf_nodes)
  {
    const auto weight = [&](const Index &offset) {
      return hierarchy[n].auxiliary_restriction->values[mesh.tree->nodes[n].transfer->weight_slot(offset, {{2, 2, 0}})];
    };
    EXPECT_NEAR(weight({{0, 0, 0}}), 0.625, 1e-14);
    EXPECT_NEAR(weight({{1, 0, 0}}), 0.1875, 1e-14);
    EXPECT_NEAR(weight({{0, -1, 0}}), 0.1875, 1e-14);
  }
}
} // namespace
} // namespace adafac::internal
