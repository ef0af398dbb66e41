#pragma once

#include "multigrid/hierarchy.h"
#include "tree/field.h"

namespace adafac::internal
{
/**
 * The hierarchical transformation formulation. Every refined patch stores the injected solution and the right-hand side
 * R (b - A (u - P I u)), and its residual is b - A u as on a leaf. With Galerkin operators that equals the restricted
 * one.
 */
class Htmg
{
public:
  Htmg(const PatchTree &tree, const Hierarchy &hierarchy, const Field &solution, const Field &load);

  /// For a refined patch whose children are up to date.
  void form_residual(int node, double *residual);

private:
  const double *solution_of(const int node) const
  {
    return tree.nodes[node].is_leaf() ? leaf_solution[node] : coarse_solution[node];
  }
  const double *load_of(const int node) const
  {
    return tree.nodes[node].is_leaf() ? leaf_load.or_null(node) : coarse_load[node];
  }

  const PatchTree &tree;
  const Hierarchy &hierarchy;
  const Field &leaf_solution;
  const Field &leaf_load;
  Field coarse_solution;
  Field coarse_load;
};
} // namespace adafac::internal
