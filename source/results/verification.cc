#include "results/results.h"

#include "base/parallel.h"
#include "deal_ii/host_dofs.h"
#include "multigrid/residual_norm.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <vector>

namespace adafac::internal
{
namespace
{
/**
 * Sums the weighted squares of the residuals of the solution and of the zero guess. A vertex inside a patch has all its
 * cells there, so only those on patch boundaries go through global vectors.
 */
template <int dim>
class ResidualSquares
{
public:
  ResidualSquares(const Discretization<dim> &system, const SolverParameters::Norm norm)
    : system(system)
    , norm(norm)
    , dofs(system.forest, DofNumbering::Vertices::on_patch_boundaries)
    , length(dofs.layout.vector_length)
    , n_copies(dofs.assemble([&](int, double *values) { std::fill_n(values, length, 1.); }, false))
    , iterates{{boundary_values(of_solution), boundary_values(of_zero_guess)}}
  {}

  static constexpr int of_solution = 0;
  static constexpr int of_zero_guess = 1;
  static constexpr int n_iterates = 2;

  /// Over all ranks.
  std::vector<double> sum() const
  {
    std::vector<double> squares(n_iterates);
    std::array<HostVector, n_iterates> residuals{{dofs.make_vector(), dofs.make_vector()}};
    HostVector divisors = dofs.make_vector();

    // Threads evaluate a batch of leaves, which then add to the vectors in their order.
    const int n_leaves = system.tree.n_leaves();
    std::vector<LeafTerms> batch(n_threads() == 1 ? 1 : 16 * n_threads(),
                                 {{{Array(length), Array(length)}}, Array(length)});
    collectively(system.tree.communicator, [&] {
      for (int first = 0; first < n_leaves; first += static_cast<int>(batch.size()))
      {
        const int end = std::min(n_leaves, first + static_cast<int>(batch.size()));
        parallel_for(first, end, [&](const int leaf) { evaluate(leaf, batch[leaf - first]); });
        for (int leaf = first; leaf < end; ++leaf)
        {
          // A hanging vertex hands its residual to its parents, so they must get its diagonal too.
          const LeafTerms &terms = batch[leaf - first];
          dofs.add(leaf, terms.divisors.data(), is_scaled(), divisors);
          for (int which = 0; which < n_iterates; ++which)
          {
            dofs.add(leaf, terms.residuals[which].data(), true, residuals[which]);
            squares[which] += terms.inner_squares[which];
          }
        }
      }
    });

    // By hand, because deal.II's vector operations assert that a diverged solution is finite.
    divisors.compress(dealii::VectorOperation::add);
    for (int which = 0; which < n_iterates; ++which)
    {
      residuals[which].compress(dealii::VectorOperation::add);
      for (unsigned int i = 0; i < divisors.locally_owned_size(); ++i)
        squares[which] +=
          square_of_quotient(residuals[which].local_element(i),
                             divisors.local_element(i) / (is_scaled() ? 1. : n_copies.local_element(i)));
    }
    global_sum(squares, system.tree.communicator);
    return squares;
  }

private:
  /// Partial sums of the residuals and of what the norm divides them by.
  struct LeafTerms
  {
    std::array<Array, n_iterates> residuals;
    Array divisors;
    std::array<double, n_iterates> inner_squares{};
  };

  bool is_scaled() const { return norm == SolverParameters::Norm::scaled; }

  /// A vertex without an active cell has no diagonal.
  static double square_of_quotient(const double residual, const double divisor)
  {
    return divisor != 0. ? power(residual / divisor, 2) : 0.;
  }

  void write_iterate(const int which, const int leaf, double *values) const
  {
    if (which == of_solution)
      std::copy_n(system.solution[system.tree.leaf_nodes[leaf]], length, values);
    else
      std::fill_n(values, length, 0.);
    system.write_dirichlet_values(leaf, values);
  }

  /// An unknown is the mean of its copies. The Dirichlet values come from the data and the constraints set the hanging
  /// ones, so a solution that is discontinuous or has moved on the boundary fails.
  HostVector boundary_values(const int which) const
  {
    HostVector u = dofs.assemble([&](const int leaf, double *values) { write_iterate(which, leaf, values); }, false);
    for (unsigned int i = 0; i < u.locally_owned_size(); ++i)
      u.local_element(i) /= n_copies.local_element(i);
    dofs.hanging_constraints.distribute(u);
    u.update_ghost_values();
    return u;
  }

  void evaluate(const int leaf, LeafTerms &terms) const
  {
    const PatchTree::Node &node = system.tree.leaf(leaf);
    if (is_scaled())
      system.operators[leaf]->write_diagonal(terms.divisors.data());
    else
      std::fill_n(terms.divisors.data(), length, 1. / geometric_weight(system.tree, node, norm));
    const Scratch load(length, 0.);
    if (!system.load.empty())
      system.evaluate_load(leaf, load);

    // The side of a padded box runs through its patches.
    const std::vector<Index> prescribed = system.forest.dirichlet_vertices(node.place);
    const Scratch u(length);
    const Scratch product(length);
    for (int which = 0; which < n_iterates; ++which)
    {
      write_iterate(which, leaf, u);
      dofs.read(iterates[which], leaf, u);
      if (std::any_of(u.data(), u + length, [](const double value) { return value != 0.; }))
        system.evaluate_product(leaf, u, product);
      else
        std::fill_n(product.data(), length, 0.);

      double *residual = terms.residuals[which].data();
      std::transform(load.data(), load + length, product.data(), residual, std::minus<>());
      const int interior = system.tree.n_parts / 2;
      for (const Index &vertex : prescribed)
        if (dofs.layout.part_of(vertex) == interior)
          residual[dofs.layout.vertex_slot(vertex)] = 0.;
      double squares = 0;
      for (const int slot : dofs.layout.part_slots[interior])
        squares += residual[slot] != 0. ? square_of_quotient(residual[slot], terms.divisors[slot]) : 0.;
      terms.inner_squares[which] = squares;
    }
  }

  const Discretization<dim> &system;
  const SolverParameters::Norm norm;
  const HostDofs<dim> dofs;
  const int length;
  const HostVector n_copies;
  const std::array<HostVector, n_iterates> iterates;
};
} // namespace

template <int dim>
IndependentResidual verify(const Discretization<dim> &system, const SolverParameters::Norm norm)
{
  const std::vector<double> squares = ResidualSquares<dim>(system, norm).sum();
  const double residual = std::sqrt(squares[ResidualSquares<dim>::of_solution]);
  return {residual, residual == 0. ? 0. : residual / std::sqrt(squares[ResidualSquares<dim>::of_zero_guess])};
}

template IndependentResidual verify(const Discretization<2> &, SolverParameters::Norm);
template IndependentResidual verify(const Discretization<3> &, SolverParameters::Norm);
} // namespace adafac::internal
