#include "discretization/verification.h"

#include "base/parallel.h"
#include "multigrid/residual_norm.h"

namespace adafac::internal
{
namespace
{
template <int dim>
HostVector
norm_weights(const Discretization<dim> &system, const SolverParameters::Norm norm, const HostVector &n_copies)
{
  const HostDofs<dim> &dofs = system.dofs();
  const int length = dofs.layout.vector_length;
  const bool scaled = norm == SolverParameters::Norm::scaled;

  // A hanging vertex hands its residual to its parents, so they must get its diagonal too.
  HostVector weights = dofs.assemble(
    [&](const int leaf, double *values) {
      if (scaled)
        system.operators[leaf]->write_diagonal(values);
      else
        std::fill_n(values, length, 1. / geometric_weight(system.tree, system.tree.leaf(leaf), norm));
    },
    scaled);
  for (unsigned int i = 0; i < weights.locally_owned_size(); ++i)
    if (double &weight = weights.local_element(i); weight != 0.)
      weight = (scaled ? 1. : n_copies.local_element(i)) / weight;
  return weights;
}
} // namespace

template <int dim>
Verification::Verification(const Discretization<dim> &system, const SolverParameters::Norm norm)
{
  const HostDofs<dim> &dofs = system.dofs();
  const PatchLayout &layout = dofs.layout;
  dofs.zero_constraints();
  const HostVector n_copies =
    dofs.assemble([&](int, double *values) { std::fill_n(values, layout.vector_length, 1.); }, false);
  const HostVector weights = norm_weights(system, norm, n_copies);
  HostVector load;
  if (!system.load.empty())
    load = dofs.assemble([&](const int leaf, double *values) { system.evaluate_load(leaf, values); }, true);

  // An unknown is the mean of its copies. The Dirichlet values come from the data and deal.II sets the hanging ones, so
  // a solution that is discontinuous or has moved on the boundary fails here.
  const Field data = system.zero_guess();
  const auto residual_norm = [&](const Field &unknowns) {
    HostVector u = dofs.assemble(
      [&](const int leaf, double *values) {
        const int n = system.tree.leaf_nodes[leaf];
        const auto indices = dofs.indices(leaf);
        for (std::size_t i = 0; i < indices.size(); ++i)
          values[layout.vertex_slots[i]] =
            (dofs.zero_constraints().is_constrained(indices[i]) ? data : unknowns)[n][layout.vertex_slots[i]];
      },
      false);
    for (unsigned int i = 0; i < u.locally_owned_size(); ++i)
      u.local_element(i) /= std::max(1., n_copies.local_element(i));
    dofs.hanging_constraints().distribute(u);
    u.update_ghost_values();

    HostVector Au = dofs.assemble(
      [&](const int leaf, double *product) {
        const Scratch values(layout.vector_length);
        dofs.read(u, leaf, values);
        if (std::any_of(values.data(), values + layout.vector_length, [](const double value) { return value != 0.; }))
          system.evaluate_product(leaf, values, product);
        else
          std::fill_n(product, layout.vector_length, 0.);
      },
      true);

    // By hand, because deal.II's vector operations assert that a diverged solution is finite.
    double squares = 0;
    for (unsigned int i = 0; i < Au.locally_owned_size(); ++i)
      squares +=
        power(((system.load.empty() ? 0. : load.local_element(i)) - Au.local_element(i)) * weights.local_element(i), 2);
    return std::sqrt(global_sum(squares, system.tree.communicator));
  };

  residual = residual_norm(system.solution);
  of_zero_guess = residual_norm(data);

  double squares = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
    squares += round_off_scale(system.tree, system.tree.leaf(leaf), *system.operators[leaf], norm,
                               system.solution[system.tree.leaf_nodes[leaf]]);
  round_off = std::numeric_limits<double>::epsilon() * std::sqrt(global_sum(squares, system.tree.communicator));
}

bool Verification::confirms(const double claimed) const
{
  // The solver weighs vertices beside finer patches differently, and FEEvaluation does not work on differences of u.
  constexpr double slack = 100;
  return residual <= slack * (claimed + round_off);
}

template Verification::Verification(const Discretization<2> &, SolverParameters::Norm);
template Verification::Verification(const Discretization<3> &, SolverParameters::Norm);
} // namespace adafac::internal
