#include "solver/linearisation.h"

#include <adafac/error.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace adafac::internal
{
Linearisation::Linearisation(DiscreteSystem &system)
  : system(system)
  , last_solution(system.solution)
{}

void Linearisation::shorten_step(const double share)
{
  if (share == 1.)
    return;
  for (const int n : system.tree.leaf_nodes)
    for (int i = 0; i < system.tree.nodes[n].layout->vector_length; ++i)
      system.solution[n][i] = last_solution[n][i] + share * (system.solution[n][i] - last_solution[n][i]);
}

double Linearisation::descent_at(const Field &iterate) const
{
  double sum = 0;
  for (const int n : system.tree.leaf_nodes)
  {
    const int length = system.tree.nodes[n].layout->vector_length;
    const Scratch residual(length);
    const Scratch step(length);
    system.residual(n, iterate, residual);
    scale_difference<double>(length, 1., nullptr, system.solution[n], last_solution[n], step);
    sum += dot(length, residual, step);
  }
  return global_sum(sum, system.tree.communicator);
}

void Linearisation::update_operators()
{
  shorten_step(relaxation);
  obstacle.clear();

  // A tangent that is nearly flat sends the step too far by any factor. Picard's steps in eps stay within bounds, so
  // if short ones end where eps is not defined, the solution does.
  const bool searches = system.has_nonlinear_data();
  constexpr int most_halvings = 5;
  constexpr int most_tries = 200;
  constexpr double least_share = 0.01;
  double initial_descent = searches ? descent_at(last_solution) : 0.;
  for (int tries = 0;; ++tries)
  {
    double share = tries < most_halvings ? 0.5 : least_share;
    try
    {
      system.update_operators();

      // Up to here, the energy is lower than before the step.
      const double descent = initial_descent > 0. ? descent_at(system.solution) : 0.;
      if (initial_descent <= 0. || descent >= -initial_descent || tries >= most_tries)
        break;
      share =
        std::isfinite(descent) ? std::max(least_share, initial_descent / (initial_descent - descent)) : least_share;
    }
    catch (const Error &error)
    {
      if (tries >= (searches ? most_tries : most_halvings))
        throw;
      obstacle = error.what();
    }
    shorten_step(share);
    initial_descent *= share;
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
  double old_sums = 0;
  double new_sums = 0;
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

    // Where they alone hold the solution, they matter however small they are.
    const Scratch ones(layout.vector_length, 1.);
    const Scratch sums(layout.vector_length);
    for (const auto &[matrix, total] : {std::pair(then[leaf].get(), &old_sums), std::pair(now[leaf].get(), &new_sums)})
      if (matrix->has_row_sums())
      {
        matrix->apply(ones, sums);
        *total += dot(layout.vector_length, ones, sums);
      }
  }
  global_reduce({&old_sums, &new_sums}, {&drift}, tree.communicator);
  return drift > tolerated || std::abs(new_sums - old_sums) > tolerated * old_sums;
}
} // namespace adafac::internal
