#pragma once

#include "multigrid/groups.h"

#include <adafac/parameters.h>

#include <memory>
#include <vector>

namespace adafac::internal
{
/// The operators of the leaves, by leaf number. Equal patches should share one, since all that follows is then shared
/// too.
using LeafOperators = std::vector<std::shared_ptr<const PatchOperator>>;

struct HierarchyOptions
{
  bool with_auxiliary_restriction = false;

  /// See BoxMG::temper().
  bool tempered = false;

  /// Keeps transfers and coarse operators as floats only. It needs Galerkin operators and no auxiliary restriction.
  bool single_precision = false;

  /// See kernels/aggregation.h. It takes the place of the parameters' transfer.
  bool aggregates = false;
};

/// The operators of all patches from the coarsest level of the cycle up. They know nothing of Dirichlet conditions,
/// except that the inverse diagonal is zero wherever a vertex is not free.
class Hierarchy
{
public:
  Hierarchy(const PatchTree &tree,
            const LeafOperators &leaf_operators,
            const SolverParameters &parameters,
            const HierarchyOptions &options);

  struct Operators
  {
    /// Of this rank's cells only.
    std::shared_ptr<const PatchOperator> matrix;

    /// What a cycle applies: the same, or its rounded copy.
    std::shared_ptr<const PatchOperator> applied;

    /// These are complete on the patch boundary. The first is stored as doubles, except in single precision.
    std::shared_ptr<const CompactArray> inverse_diagonal;
    std::shared_ptr<const Weights> prolongation;

    /// R A D^-1, truncated to the support of the d-linear R.
    std::shared_ptr<const Weights> auxiliary_restriction;
  };

  const Operators &operator[](const int node) const { return operators[node]; }

private:
  /// R A P and the truncated A P of a patch.
  struct Products
  {
    Array coarse_blocks;
    std::shared_ptr<Array> truncated;
  };

  /// What the patches of a level need from each other, and what they have computed so far.
  struct Level;

  void make_level(int level, const SolverParameters &parameters);

  /// Gives a group of equal patches their diagonal and prolongation, and returns their products if those are needed.
  std::shared_ptr<const Products> make_group(const std::vector<int> &group, Level &level);

  std::shared_ptr<const Products> aggregate_group(const std::vector<int> &group, const Level &level);
  void make_galerkin_operators(Level &level);
  void make_auxiliary_restriction(Level &level);
  void rediscretize(int level, SolverParameters::CoarseOperators kind);

  const PatchTree &tree;
  const HierarchyOptions options;
  std::vector<Operators> operators;
};
} // namespace adafac::internal
