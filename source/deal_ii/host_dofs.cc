#include "deal_ii/host_dofs.h"

#include "base/deal_ii_versions.h"

namespace adafac::internal
{
template <int dim>
HostDofs<dim>::HostDofs(const Forest<dim> &forest, const DofNumbering::Vertices vertices)
  : forest(forest)
  , layout(forest.layout)
  , numbering(forest.tree(), layout, vertices)
  , partitioner(std::make_shared<const dealii::Utilities::MPI::Partitioner>(
      numbering.owned, numbering.relevant, forest.tree().communicator))
{
  reinit_constraints(hanging_constraints, numbering.owned, numbering.relevant);
  for (int leaf = 0; leaf < forest.tree().n_leaves(); ++leaf)
    constrain_hanging_vertices(leaf);

  zero_constraints.copy_from(hanging_constraints);
  for (int patch = 0; patch < static_cast<int>(numbering.patches.size()); ++patch)
    if (const std::vector<Index> prescribed = forest.dirichlet_vertices(numbering.patches[patch]); !prescribed.empty())
    {
      const std::vector<DofNumbering::Dof> dofs = dofs_of(patch);
      for (const Index &vertex : prescribed)
        if (const auto dof = dofs[layout.vertex_slot(vertex)];
            dof != dealii::numbers::invalid_dof_index && !zero_constraints.is_constrained(dof))
          zero_constraints.add_line(dof);
    }
  hanging_constraints.close();
  zero_constraints.close();
}

template <int dim>
std::vector<DofNumbering::Dof> HostDofs<dim>::dofs_of(const int patch) const
{
  std::vector<DofNumbering::Dof> dofs(layout.vector_length, dealii::numbers::invalid_dof_index);
  numbering.for_each_dof(patch, [&](const int slot, const auto dof) { dofs[slot] = dof; });
  return dofs;
}

template <int dim>
void HostDofs<dim>::constrain_hanging_vertices(const int leaf)
{
  const int parent = numbering.parents[leaf];
  const int k = layout.k;
  const Index position = position_in_parent(numbering.patches[leaf], k);
  std::vector<DofNumbering::Dof> dofs;
  std::vector<DofNumbering::Dof> coarse_dofs;
  for (const Index &side : layout.directions)
  {
    // A part hangs if it lies within an edge or face of its parent that a coarser leaf has too.
    const Index coarse_side = side_in_parent(position, side, k);
    const bool is_common_corner = nonzero_axes(coarse_side) + 1 == 1U << dim;
    if (parent < 0 || is_common_corner || !numbering.has_dofs(parent, layout.direction_number(coarse_side)))
      continue;
    if (dofs.empty())
    {
      dofs = dofs_of(leaf);
      coarse_dofs = dofs_of(parent);
    }

    for (const int slot : layout.part_slots[layout.direction_number(side)])
    {
      if (hanging_constraints.is_constrained(dofs[slot]))
        continue;
      hanging_constraints.add_line(dofs[slot]);
      const Index vertex = layout.size * position + layout.vertex_at(slot);
      const dealii::Point<dim> in_coarse_cell = PatchGeometry<dim>::coordinates(vertex - k * (vertex / k)) / k;
      for (unsigned int c = 0; c < layout.corners.size(); ++c)
        if (const double weight = dealii::GeometryInfo<dim>::d_linear_shape_function(in_coarse_cell, c); weight > 0.)
          hanging_constraints.add_entry(dofs[slot], coarse_dofs[layout.vertex_slot(vertex / k + layout.corners[c])],
                                        weight);
    }
  }
}

template <int dim>
void HostDofs<dim>::add(const int leaf, const double *values, const bool constrained, HostVector &sum) const
{
  numbering.for_each_dof(leaf, [&](const int slot, const auto dof) {
    if (constrained)
      zero_constraints.distribute_local_to_global(dof, values[slot], sum);
    else
      sum(dof) += values[slot];
  });
}

template <int dim>
HostVector HostDofs<dim>::assemble(const LeafValues &partial, const bool constrained) const
{
  HostVector sum = make_vector();
  const Scratch values(layout.vector_length);
  for (int leaf = 0; leaf < forest.tree().n_leaves(); ++leaf)
  {
    partial(leaf, values);
    add(leaf, values, constrained, sum);
  }
  sum.compress(dealii::VectorOperation::add);
  return sum;
}

template <int dim>
void HostDofs<dim>::read(const HostVector &vector, const int leaf, double *values) const
{
  Assert(vector.size() == numbering.owned.size(), dealii::ExcMessage("The vector is of another numbering."));
  numbering.for_each_dof(leaf, [&](const int slot, const auto dof) { values[slot] = vector(dof); });
}

template class HostDofs<2>;
template class HostDofs<3>;
} // namespace adafac::internal
