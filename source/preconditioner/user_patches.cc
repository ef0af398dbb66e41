#include "preconditioner/user_patches.h"

#include "base/parallel.h"
#include "base/text.h"
#include "kernels/shared_shapes.h"
#include "mesh/roots.h"
#include "problem/expression.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe.h>
#include <deal.II/fe/fe_tools.h>

#include <algorithm>
#include <cstdint>
#include <string>

namespace adafac::internal
{
namespace
{
template <int dim>
int checked_degree(const dealii::DoFHandler<dim> &dof_handler)
{
  require(dof_handler.has_active_dofs() && !dof_handler.has_hp_capabilities(),
          "adafac::Preconditioner needs a DoFHandler with one element and distributed DoFs.");
  const std::string name = dof_handler.get_fe().get_name();
  const unsigned int degree = dof_handler.get_fe().degree;
  if (!(name.rfind("FE_Q<", 0) == 0 && degree <= 8) && !(name.rfind("FE_Q_iso_Q1<", 0) == 0 && degree <= 64))
    throw Error("adafac::Preconditioner cannot use " + name +
                ". Allowed: FE_Q(p) with p up to 8, and FE_Q_iso_Q1(m) with m up to 64.");
  return static_cast<int>(degree);
}

/// The levels of the tree that lie within one cell.
int n_halvings(const int degree)
{
  return degree % 2 == 0 ? 1 + n_halvings(degree / 2) : 0;
}

/// Returns a bit for each depth at which a cell has locally owned active descendants, and calls action(bits) for it
/// and all below.
template <typename Cell, typename Action>
std::uint64_t find_active_depths(const Cell &cell, const Action &action)
{
  constexpr unsigned int isotropic = 1U << Cell::AccessorType::dimension;
  if (cell->has_children() && cell->n_children() != isotropic)
    throw Error("adafac::Preconditioner needs isotropic refinement.");
  std::uint64_t depths = cell->is_active() && cell->is_locally_owned() ? 1 : 0;
  for (unsigned int child = 0; child < cell->n_children(); ++child)
    depths |= find_active_depths(cell->child(child), action) << 1U;
  action(depths);
  return depths;
}
} // namespace

template <int dim>
UserPatches<dim>::UserPatches(const dealii::DoFHandler<dim> &dof_handler,
                              const dealii::AffineConstraints<double> &constraints,
                              MPI_Comm communicator)
  : degree(checked_degree(dof_handler))
  , n_owned(dof_handler.n_locally_owned_dofs())
{
  const dealii::Triangulation<dim> &mesh = dof_handler.get_triangulation();
  if (global_maximum(mesh.n_global_coarse_cells() != mesh.n_cells(0) ? 1. : 0., communicator) > 0.)
    throw Error("adafac::Preconditioner needs a triangulation whose coarse mesh is known on every rank.");
  const int depth = choose_depth(dof_handler, communicator);
  std::vector<Leaf> leaves = collect_cells(dof_handler, depth);
  collect_dofs(dof_handler, constraints, depth, leaves);

  const std::uint64_t odd_part = degree >> n_halvings(degree);
  tree.emplace(communicator, make_topology(mesh, {0, {{odd_part, odd_part, odd_part}}}), 2, degree << depth, leaves);
  collectively(communicator, [&] { check_ties(); });
}

template <int dim>
int UserPatches<dim>::choose_depth(const dealii::DoFHandler<dim> &dof_handler, MPI_Comm communicator) const
{
  // A patch has an even size, so that it covers whole cells of its parent.
  const int least = degree % 2;
  int most = least;
  constexpr int largest_size = dim == 2 ? 64 : 24;
  while (degree << (most + 1) <= largest_size &&
         most + 1 < static_cast<int>(dof_handler.get_triangulation().n_global_levels()))
    ++most;

  // A place with cells of several depths has a leaf and a refined patch, which exchange all their values.
  constexpr double cost_of_shared_place = 3;
  std::vector<double> costs(most + 1);
  collectively(communicator, [&] {
    for (const auto &root : dof_handler.get_triangulation().cell_iterators_on_level(0))
      find_active_depths(root, [&](const std::uint64_t depths) {
        for (int depth = least; depth <= most && depths >> depth != 0; ++depth)
          costs[depth] += (depths >> depth & 1U) != 0 && depths >> depth != 1 ? cost_of_shared_place : 1.;
      });
  });
  global_sum(costs, communicator);
  for (int depth = least; depth <= most; ++depth)
    costs[depth] *= shared_layout(dim, 2, degree << depth).cost_of_sweep();
  return static_cast<int>(std::min_element(costs.begin() + least, costs.end()) - costs.begin());
}

template <int dim>
const PatchLayout &UserPatches<dim>::layout_at(const int user_level, const int depth) const
{
  return shared_layout(dim, 2, degree << std::min(user_level, depth));
}

template <int dim>
std::vector<Leaf> UserPatches<dim>::collect_cells(const dealii::DoFHandler<dim> &dof_handler, const int depth)
{
  // Depth first, the cells of a patch come before any other of their level.
  std::vector<Leaf> leaves;
  std::vector<int> latest(dof_handler.get_triangulation().n_levels(), -1);
  for (const Cell &root : dof_handler.cell_iterators_on_level(0))
    for_each_descendant(root, Place{static_cast<unsigned int>(root->index()), n_halvings(degree), {}},
                        [&](const Cell &cell, Place place) {
                          if (!cell->is_active() || !cell->is_locally_owned())
                            return;
                          Index origin{};
                          for (int axis = 0; axis < dim; ++axis)
                          {
                            origin[axis] = degree * static_cast<int>(place.position[axis] % (1U << depth));
                            place.position[axis] >>= depth;
                          }
                          int &leaf = latest[cell->level()];
                          if (leaf < 0 || leaves[leaf].place.root != place.root ||
                              leaves[leaf].place.position != place.position)
                          {
                            leaf = static_cast<int>(leaves.size());
                            leaves.push_back({place, {}});
                            patches.emplace_back();
                          }
                          patches[leaf].cells.emplace_back(cell, origin);
                        });

  const std::vector<Index> within_cell = index_range(dim, 0, degree - 1);
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
  {
    const PatchLayout &layout = layout_at(patches[leaf].cells[0].first->level(), depth);
    leaves[leaf].partial = patches[leaf].cells.size() * within_cell.size() < layout.cells.size();
    if (!leaves[leaf].partial)
      continue;
    leaves[leaf].cells.resize(layout.cells.size());
    for (const auto &[cell, origin] : patches[leaf].cells)
      for (const Index &offset : within_cell)
        leaves[leaf].cells[layout.cell_number(origin + offset)] = 1;
  }
  return leaves;
}

template <int dim>
void UserPatches<dim>::collect_dofs(const dealii::DoFHandler<dim> &dof_handler,
                                    const dealii::AffineConstraints<double> &constraints,
                                    const int depth,
                                    std::vector<Leaf> &leaves)
{
  constexpr auto no_dof = dealii::numbers::invalid_dof_index;
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  const std::vector<unsigned int> order = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(degree);
  const std::vector<Index> support_points = index_range(dim, 0, degree);
  std::vector<bool> is_placed(n_owned);
  std::vector<dealii::types::global_dof_index> of_cell(order.size());
  std::vector<dealii::types::global_dof_index> by_slot;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
  {
    Patch &patch = patches[leaf];
    const PatchLayout &layout = layout_at(patch.cells[0].first->level(), depth);
    by_slot.assign(layout.vector_length, no_dof);
    for (const auto &[cell, origin] : patch.cells)
    {
      cell->get_dof_indices(of_cell);
      for (std::size_t v = 0; v < order.size(); ++v)
        by_slot[layout.vertex_slots[layout.vertex_number(origin + support_points[v])]] = of_cell[order[v]];
    }

    for (int slot = 0; slot < layout.vector_length; ++slot)
    {
      if (by_slot[slot] == no_dof)
        continue;
      const auto *entries = constraints.get_constraint_entries(by_slot[slot]);
      if (entries != nullptr)
        (entries->empty() ? leaves[leaf].dirichlet : patch.tied).push_back(slot);
      if (!owned.is_element(by_slot[slot]))
        continue;
      const auto local = static_cast<unsigned int>(owned.index_within_set(by_slot[slot]));
      if (entries != nullptr)
        patch.constrained.push_back({slot, local});
      else if (!is_placed[local])
        patch.unknowns.push_back({slot, local});
      is_placed[local] = true;
    }
  }
}

template <int dim>
void UserPatches<dim>::check_ties() const
{
  for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
    for (const int slot : patches[leaf].tied)
      if (!tree->leaf(leaf).hangs(slot))
      {
        const Index vertex = tree->leaf(leaf).layout->vertex_at(slot);
        const auto holder = std::find_if(patches[leaf].cells.begin(), patches[leaf].cells.end(),
                                         [&](const auto &cell) { return within(vertex - cell.second, 0, degree); });
        throw Error("adafac::Preconditioner takes the constraints of hanging nodes and Dirichlet values, but a DoF "
                    "of the cell at " +
                    format_point(holder->first->center()) +
                    " is tied to others in another way, as by a periodic or mean value constraint.");
      }
}

template class UserPatches<2>;
template class UserPatches<3>;
} // namespace adafac::internal
