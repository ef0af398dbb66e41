#pragma once

#include "multigrid/groups.h"

#include <adafac/parameters.h>

namespace adafac::internal
{
/// The operators of the leaves, by leaf number. Equal patches should share one, since all that follows is then shared
/// too.
using LeafOperators = std::vector<std::shared_ptr<const PatchOperator>>;

/// The operators of all patches from the coarsest level of the cycle up. They know nothing of Dirichlet conditions,
/// except that the inverse diagonal is zero wherever a vertex is not free.
class Hierarchy
{
public:
  Hierarchy(const PatchTree &tree,
            const LeafOperators &leaf_operators,
            const SolverParameters &parameters,
            bool with_auxiliary_restriction,
            bool keeps_constants = false);

  struct Operators
  {
    /// Of this rank's cells only.
    std::shared_ptr<const PatchOperator> matrix;

    /// These are complete on the patch boundary.
    std::shared_ptr<const Array> inverse_diagonal;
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
    Array truncated;
  };
  using LevelProducts = std::vector<std::shared_ptr<Products>>;

  void make_smoother_and_prolongation(int level, const Groups &by_matrix, bool boxmg);
  LevelProducts form_products(int level, const Groups &by_matrix, bool truncated) const;
  void make_auxiliary_restriction(int level, const LevelProducts &products);
  void make_galerkin_operators(int level, const LevelProducts &products);
  void rediscretize(int level);

  const PatchTree &tree;
  const bool keeps_constants;
  std::vector<Operators> operators;
};
} // namespace adafac::internal
