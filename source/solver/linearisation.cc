#include "solver/linearisation.h"

#include <adafac/error.h>

#include <algorithm>
#include <cmath>

namespace adafac::internal
{
Linearisation::Linearisation(DiscreteSystem &system, const double residual)
  : system(system)
  , last_solution(system.solution)
  , last_residual(residual)
{}

void Linearisation::shorten_step(const double share)
{
  for (const int n : system.tree.leaf_nodes)
    for (int i = 0; i < system.tree.nodes[n].layout->vector_length; ++i)
      system.solution[n][i] += (1. - share) * (last_solution[n][i] - system.solution[n][i]);
}

void Linearisation::update_operators()
{
  shorten_step(relaxation);

  // An unfinished solve may overshoot to where eps is not defined. If short steps do so too, the solution does.
  constexpr int most_halvings = 5;
  for (int halvings = 0;; ++halvings)
    try
    {
      system.update_operators();
      break;
    }
    catch (const Error &)
    {
      if (halvings == most_halvings)
        throw;
      shorten_step(0.5);
    }
  last_solution = system.solution;
}

void Linearisation::judge_step(const double residual)
{
  constexpr double shortest = 0.1;
  constexpr double recovery = 1.2;
  relaxation = residual > last_residual ? std::max(shortest, 0.5 * relaxation) : std::min(1., recovery * relaxation);
  last_residual = residual;
}

bool operators_have_drifted(const PatchTree &tree, const LeafOperators &then, const LeafOperators &now)
{
  AssertDimension(then.size(), now.size());
  constexpr double tolerated = 0.1;
  double drift = 0;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const PatchLayout &layout = *tree.leaf(leaf).layout;
    const Scratch old_diagonal(layout.vector_length);
    const Scratch new_diagonal(layout.vector_length);
    then[leaf]->write_diagonal(old_diagonal);
    now[leaf]->write_diagonal(new_diagonal);
    for (const int slot : layout.vertex_slots)
      if (old_diagonal[slot] > 0.)
        drift = std::max(drift, std::abs(new_diagonal[slot] / old_diagonal[slot] - 1.));
  }
  return global_maximum(drift, tree.communicator) > tolerated;
}
} // namespace adafac::internal
