#include "discretization/host_dofs.h"

#include "kernels/shared_shapes.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q_iso_q1.h>
#include <deal.II/fe/fe_tools.h>

namespace adafac::internal
{
template <int dim>
HostDofs<dim>::HostDofs(const Forest<dim> &forest)
  : forest(forest)
  , layout(shared_layout(dim, forest.tree().k, forest.tree().patch_size))
  , dof_handler(forest.triangulation())
  , lexicographic_order(dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(layout.size))
{
  dof_handler.distribute_dofs(dealii::FE_Q_iso_Q1<dim>(layout.size));
  dealii::DoFTools::extract_locally_relevant_dofs(dof_handler, relevant);
  partitioner = std::make_shared<const dealii::Utilities::MPI::Partitioner>(dof_handler.locally_owned_dofs(), relevant,
                                                                            forest.tree().communicator);
}

template <int dim>
typename HostDofs<dim>::Indices HostDofs<dim>::indices(const typename Forest<dim>::Cell &cell) const
{
  Indices hierarchic(layout.vertices.size());
  typename dealii::DoFHandler<dim>::active_cell_iterator(&forest.triangulation(), cell->level(), cell->index(),
                                                         &dof_handler)
    ->get_dof_indices(hierarchic);
  Indices result(hierarchic.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = hierarchic[lexicographic_order[i]];
  return result;
}

template <int dim>
const dealii::AffineConstraints<double> &HostDofs<dim>::hanging_constraints() const
{
  if (!hanging)
  {
    dealii::DoFTools::make_hanging_node_constraints(dof_handler, hanging.emplace(relevant));
    hanging->close();
  }
  return *hanging;
}

template <int dim>
const dealii::AffineConstraints<double> &HostDofs<dim>::zero_constraints() const
{
  if (!zero)
  {
    dealii::DoFTools::make_hanging_node_constraints(dof_handler, zero.emplace(relevant));
    forest.for_each_relevant_cell([&](const auto &cell, const Place &place) {
      const std::vector<Index> vertices = forest.dirichlet_vertices(place);
      const Indices dofs = vertices.empty() ? Indices() : indices(cell);
      for (const Index &vertex : vertices)
        if (const auto dof = dofs[lexicographic(dim, vertex, 0, layout.size)]; !zero->is_constrained(dof))
          zero->add_line(dof);
    });
    zero->close();
  }
  return *zero;
}

template <int dim>
HostVector HostDofs<dim>::make_vector() const
{
  return HostVector(partitioner);
}

template <int dim>
HostVector HostDofs<dim>::assemble(const LeafValues &partial, const bool constrained) const
{
  const dealii::AffineConstraints<double> none;
  const dealii::AffineConstraints<double> &constraints = constrained ? zero_constraints() : none;
  HostVector sum = make_vector();
  const Scratch values(layout.vector_length);
  for (int leaf = 0; leaf < forest.tree().n_leaves(); ++leaf)
  {
    partial(leaf, values);
    const Indices dofs = indices(leaf);
    for (std::size_t i = 0; i < dofs.size(); ++i)
      constraints.distribute_local_to_global(dofs[i], values[layout.vertex_slots[i]], sum);
  }
  sum.compress(dealii::VectorOperation::add);
  return sum;
}

template <int dim>
void HostDofs<dim>::read(const HostVector &vector, const int leaf, double *values) const
{
  std::fill_n(values, layout.vector_length, 0.);
  const Indices dofs = indices(leaf);
  for (std::size_t i = 0; i < dofs.size(); ++i)
    values[layout.vertex_slots[i]] = vector(dofs[i]);
}

template class HostDofs<2>;
template class HostDofs<3>;
} // namespace adafac::internal
