#include "discretization/discretization.h"

#include "base/parallel.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace adafac::internal
{
namespace
{
/// The middle of the Dirichlet values and of the ambient values g / a of Robin conditions; zero if there are none.
template <int dim>
double middle_of_boundary_data(const Problem<dim> &problem, const Forest<dim> &forest)
{
  const PatchTree &tree = forest.tree();
  constexpr double none = -std::numeric_limits<double>::infinity();
  double highest = none;
  double negated_lowest = none;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for (unsigned int f = 0; f < 2 * dim; ++f)
    {
      const BoundaryConditions::Face *face = forest.boundary_face(leaf, f);
      if (face == nullptr || face->condition < 0)
        continue;
      const BoundaryCondition &condition = problem.conditions.conditions[face->condition];
      const PatchGeometry<dim> geometry = forest.geometry(leaf);
      for (const Index &vertex : tree.leaf(leaf).window.all_vertices(side_of_face(f)))
      {
        const dealii::Point<dim> point = geometry.vertex(vertex);
        const double transfer = condition.transfer ? (*condition.transfer)(point) : 1.;
        if (condition.kind == BoundaryCondition::Kind::neumann || !(transfer > 0.))
          continue;
        if (const double value = condition.value(point) / transfer; std::isfinite(value))
        {
          highest = std::max(highest, value);
          negated_lowest = std::max(negated_lowest, -value);
        }
      }
    }
  highest = global_maximum(highest, tree.communicator);
  negated_lowest = global_maximum(negated_lowest, tree.communicator);
  return highest == none ? 0. : 0.5 * (highest - negated_lowest);
}
} // namespace

template <int dim>
Field initial_guess(const Problem<dim> &problem, const Forest<dim> &forest)
{
  if (!problem.initial_guess && !problem.is_nonlinear())
    return {};
  const double middle = problem.initial_guess ? 0. : middle_of_boundary_data(problem, forest);

  const PatchTree &tree = forest.tree();
  Field guess(tree, Field::On::leaves);
  collectively(tree.communicator, [&] {
    for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    {
      const PatchTree::Node &node = tree.leaf(leaf);
      const PatchGeometry<dim> geometry = forest.geometry(leaf);
      for (const Index &vertex : node.window.all_vertices({}))
        guess[tree.leaf_nodes[leaf]][node.layout->vertex_slot(vertex)] =
          problem.initial_guess ? problem.initial_guess->checked(geometry.vertex(vertex)) : middle;
    }
  });
  return guess;
}

template Field initial_guess(const Problem<2> &, const Forest<2> &);
template Field initial_guess(const Problem<3> &, const Forest<3> &);
} // namespace adafac::internal
