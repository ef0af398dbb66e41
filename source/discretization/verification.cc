#include "base/parallel.h"
#include "discretization/quantities.h"
#include "multigrid/residual_norm.h"

namespace adafac::internal
{
namespace
{
template <int dim>
HostVector norm_weights(const Discretization<dim> &system, const SolverParameters::Norm norm)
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
  HostVector numerators = dofs.assemble([&](int, double *values) { std::fill_n(values, length, 1.); }, false);
  for (unsigned int i = 0; i < weights.locally_owned_size(); ++i)
    if (double &weight = weights.local_element(i); weight != 0.)
      weight = (scaled ? 1. : numerators.local_element(i)) / weight;
  return weights;
}
} // namespace

template <int dim>
double verified_residual(const Discretization<dim> &system, const SolverParameters::Norm norm)
{
  const HostDofs<dim> &dofs = system.dofs();
  const PatchLayout &layout = dofs.layout;
  const dealii::IndexSet &owned = dofs.dof_handler.locally_owned_dofs();
  system.evaluator();
  dofs.zero_constraints();
  const HostVector weights = norm_weights(system, norm);
  const HostVector load =
    dofs.assemble([&](const int leaf, double *values) { system.evaluate_load(leaf, values); }, true);

  // One copy of each vertex makes the vector, and deal.II sets the hanging ones, so a discontinuous solution fails
  // here.
  const auto residual_norm = [&](const bool zero_guess) {
    HostVector u = dofs.make_vector();
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
    {
      const auto indices = dofs.indices(leaf);
      for (std::size_t i = 0; i < indices.size(); ++i)
        if (owned.is_element(indices[i]) && (!zero_guess || dofs.zero_constraints().is_constrained(indices[i])))
          u(indices[i]) = system.solution[system.tree.leaf_nodes[leaf]][layout.vertex_slots[i]];
    }
    dofs.hanging_constraints().distribute(u);
    u.update_ghost_values();

    HostVector residual = dofs.assemble(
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
    for (unsigned int i = 0; i < residual.locally_owned_size(); ++i)
      squares += power((load.local_element(i) - residual.local_element(i)) * weights.local_element(i), 2);
    return std::sqrt(global_sum(squares, system.tree.communicator));
  };

  const double final_norm = residual_norm(false);
  return final_norm == 0. ? 0. : final_norm / residual_norm(true);
}

template double verified_residual(const Discretization<2> &, SolverParameters::Norm);
template double verified_residual(const Discretization<3> &, SolverParameters::Norm);
} // namespace adafac::internal
