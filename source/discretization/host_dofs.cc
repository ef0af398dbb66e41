#include "discretization/host_dofs.h"

#include "base/deal_ii_versions.h"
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
  relevant = dealii::DoFTools::extract_locally_relevant_dofs(dof_handler);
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
std::set<dealii::types::global_dof_index> HostDofs<dim>::dofs_beside_padding() const
{
  using Shapes = dealii::GeometryInfo<dim>;
  const CoarseTopology &topology = *forest.domain.topology;

  // What hangs on a patch within the box stays so. A side of the box may halve that patch's faces.
  std::set<int> hanging_lines;
  std::set<unsigned int> hanging_corners;
  forest.for_each_relevant_cell([&](const auto &cell, const Place &place) {
    if (Window(topology, layout, place).lies_outside)
      return;
    for (unsigned int l = 0; l < Shapes::lines_per_cell; ++l)
      if (const auto line = cell->line(l); line->has_children())
      {
        hanging_lines.insert({line->child_index(0), line->child_index(1)});
        hanging_corners.insert(line->child(0)->vertex_index(1));
      }
    if constexpr (dim == 3)
      for (const auto &face : cell->face_iterators())
        for (unsigned int child = 0; child < face->n_children(); ++child)
        {
          for (const unsigned int l : face->line_indices())
            hanging_lines.insert(face->child(child)->line(l)->index());
          hanging_corners.insert(face->child(0)->vertex_index(3));
        }
  });

  std::set<dealii::types::global_dof_index> dofs;
  forest.for_each_relevant_cell([&](const auto &cell, const Place &place) {
    const Window window(topology, layout, place);
    std::uint32_t parts = 0;
    for (int axis = 0; axis < dim && !window.lies_outside; ++axis)
      if (window.ends_root[axis] && window.cells[axis] == layout.size)
        parts |= closure(dim, side_of_face(2 * axis + 1));
    if (parts == 0)
      return;

    const auto keep_hanging = [&](const unsigned int first_corner, const unsigned int second_corner) {
      parts &= ~(1U << layout.direction_number(layout.corners[first_corner] + layout.corners[second_corner] -
                                               layout.corners.back()));
    };
    for (unsigned int c = 0; c < Shapes::vertices_per_cell; ++c)
      if (hanging_corners.count(cell->vertex_index(c)) > 0)
        keep_hanging(c, c);
    for (unsigned int l = 0; l < Shapes::lines_per_cell; ++l)
      if (hanging_lines.count(cell->line(l)->index()) > 0)
        keep_hanging(Shapes::line_to_cell_vertices(l, 0), Shapes::line_to_cell_vertices(l, 1));

    const Indices of_cell = indices(cell);
    for (std::size_t v = 0; v < of_cell.size(); ++v)
      if ((parts >> layout.part_of(layout.vertices[v]) & 1U) != 0)
        dofs.insert(of_cell[v]);
  });
  return dofs;
}

template <int dim>
void HostDofs<dim>::make_hanging_constraints(dealii::AffineConstraints<double> &constraints) const
{
  dealii::AffineConstraints<double> all;
  reinit_constraints(all, dof_handler.locally_owned_dofs(), relevant);
  reinit_constraints(constraints, dof_handler.locally_owned_dofs(), relevant);
  dealii::DoFTools::make_hanging_node_constraints(dof_handler, all);
  for (const int axis : forest.domain.periodic_axes)
    dealii::DoFTools::make_periodicity_constraints(dof_handler, Forest<dim>::first_periodic_id + 2 * axis,
                                                   Forest<dim>::first_periodic_id + 2 * axis + 1, axis, all);
  const auto unconstrained =
    all.n_constraints() > 0 && forest.tree().base_level() > 0 && forest.domain.periodic_axes.empty()
      ? dofs_beside_padding()
      : std::set<dealii::types::global_dof_index>();
  for (const auto &line : all.get_lines())
    if (unconstrained.count(line.index) == 0)
    {
      constraints.add_line(line.index);
      constraints.add_entries(line.index, line.entries);
    }
}

template <int dim>
const dealii::AffineConstraints<double> &HostDofs<dim>::hanging_constraints() const
{
  if (!hanging)
  {
    make_hanging_constraints(hanging.emplace());
    hanging->close();
  }
  return *hanging;
}

template <int dim>
const dealii::AffineConstraints<double> &HostDofs<dim>::zero_constraints() const
{
  if (!zero)
  {
    make_hanging_constraints(zero.emplace());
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
