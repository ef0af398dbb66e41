#include "preconditioner/user_patches.h"

#include "base/parallel.h"
#include "base/text.h"
#include "kernels/shared_shapes.h"
#include "mesh/roots.h"
#include "preconditioner/user_seams.h"
#include "problem/expression.h"
#include "tree/traces.h"

#include <deal.II/dofs/dof_accessor.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <string>
#include <tuple>

namespace adafac::internal
{
namespace
{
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
UserPatches<dim>::UserPatches(const UserDofs<dim> &dofs, UserComponent<dim> &component)
  : degree(component.degree)
{
  const dealii::DoFHandler<dim> &dof_handler = dofs.dof_handler;
  MPI_Comm communicator = dofs.communicator;
  const dealii::Triangulation<dim> &mesh = dof_handler.get_triangulation();
  if (global_maximum(mesh.n_global_coarse_cells() != mesh.n_cells(0) ? 1. : 0., communicator) > 0.)
    throw Error("adafac::Preconditioner needs a triangulation whose coarse mesh is known on every rank.");
  const int depth = choose_depth(dof_handler, communicator);
  std::vector<Leaf> leaves = collect_cells(dof_handler, depth);
  collect_dofs(dofs, component, depth, leaves);
  const std::vector<Seam> seams = find_seams(dofs, component);
  for (const Seam &seam : seams)
    seam_faces.insert({{seam.root, seam.face}, {seam.other_root, seam.other_face}});

  const std::uint64_t odd_part = degree >> n_halvings(degree);
  tree.emplace(communicator, make_topology(mesh, {0, {{odd_part, odd_part, odd_part}}}, seams), 2, degree << depth,
               leaves);
  explain_ties(dofs);
  if (!seams.empty())
    check_seams();
}

template <int dim>
bool UserPatches<dim>::is_on_seam(const Cell &cell, const unsigned int face) const
{
  if (seam_faces.empty() || !cell->at_boundary(face))
    return false;
  Cell root = cell;
  while (root->level() > 0)
    root = root->parent();
  return seam_faces.count({root->index(), face}) > 0;
}

template <int dim>
int UserPatches<dim>::choose_depth(const dealii::DoFHandler<dim> &dof_handler, MPI_Comm communicator)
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
  auto best = static_cast<int>(std::min_element(costs.begin() + least, costs.end()) - costs.begin());

  // In 3D and beyond Q2, hanging nodes make the rows of sparse levels so long that even thin patches are quicker.
  constexpr double cost_if_thin = 8;
  const auto n_cells = static_cast<double>(dof_handler.get_triangulation().n_global_active_cells());
  is_thin = dim == 2 && degree <= 2 && costs[best] > cost_if_thin * n_cells * power(degree, dim);

  // Sparse levels are assembled soonest from small patches.
  constexpr int small_size = 8;
  while (is_thin && best > least && degree << best > small_size)
    --best;
  return best;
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
void UserPatches<dim>::collect_dofs(const UserDofs<dim> &dofs,
                                    UserComponent<dim> &component,
                                    const int depth,
                                    std::vector<Leaf> &leaves)
{
  constexpr auto no_dof = dealii::numbers::invalid_dof_index;
  const std::vector<Index> support_points = index_range(dim, 0, degree);
  std::vector<bool> is_placed(dofs.n_owned);
  std::vector<GlobalDof> by_slot;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
  {
    Patch &patch = patches[leaf];
    const PatchLayout &layout = layout_at(patch.cells[0].first->level(), depth);
    by_slot.assign(layout.vector_length, no_dof);
    for (const auto &[cell, origin] : patch.cells)
    {
      const std::vector<GlobalDof> &of_cell = component.dofs_of(cell);
      for (std::size_t v = 0; v < of_cell.size(); ++v)
        by_slot[layout.vertex_slots[layout.vertex_number(origin + support_points[v])]] = of_cell[v];
    }
    for (int slot = 0; slot < layout.vector_length; ++slot)
    {
      const GlobalDof dof = by_slot[slot];
      if (dof == no_dof)
        continue;
      const bool is_prescribed = dofs.is_prescribed(dof);
      const bool is_free = !is_prescribed && dofs.line_of(dof) == nullptr;
      if (is_prescribed)
        leaves[leaf].dirichlet.push_back(slot);
      else if (!is_free)
        patch.tied.emplace_back(slot, dof);
      const unsigned int local = dofs.local(dof);
      if (local == dofs.not_owned)
        continue;
      if (!is_free)
        patch.constrained.push_back({slot, local});
      else if (!is_placed[local])
        patch.unknowns.push_back({slot, local});
      is_placed[local] = true;
    }
  }
}

template <int dim>
void UserPatches<dim>::refuse_tie(const int leaf, const int slot) const
{
  const Index vertex = tree->leaf(leaf).layout->vertex_at(slot);
  const auto holder = std::find_if(patches[leaf].cells.begin(), patches[leaf].cells.end(),
                                   [&](const auto &cell) { return within(vertex - cell.second, 0, degree); });
  throw Error(
    "adafac::Preconditioner takes the constraints of hanging nodes, Dirichlet values, periodic sides and one "
    "mean value, but a DoF of the cell at " +
    format_point(holder->first->center()) +
    " is tied in another way, as by slip along a curved wall or by a periodicity that the mesh does not match.");
}

template <int dim>
void UserPatches<dim>::explain_ties(const UserDofs<dim> &dofs)
{
  const auto lies_on_seam = [&](const int leaf, const int slot) {
    const PatchTree::Node &node = tree->leaf(leaf);
    const Index side =
      node.window.side_in_root(node.layout->directions[node.layout->part_of(node.layout->vertex_at(slot))]);
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (side[face / 2] == side_of_face(face)[face / 2] && seam_faces.count({node.place.root, face}) > 0)
        return true;
    return false;
  };

  // The periodic twins of the DoF that a mean value fixes have the same line.
  int mean_leaf = -1;
  int mean_slot = 0;
  GlobalDof mean_dof = 0;
  collectively(dofs.communicator, [&] {
    for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
      for (const auto &[slot, dof] : patches[leaf].tied)
      {
        const auto &line = *dofs.line_of(dof);
        if (tree->leaf(leaf).hangs(slot) ||
            (line.size() == 1 && std::abs(line[0].second - 1.) < 1e-9 && lies_on_seam(leaf, slot)))
          continue;
        const auto add = [](const double sum, const auto &entry) { return sum + entry.second; };
        if (line.size() < 2 || std::accumulate(line.begin(), line.end(), 0., add) > 0. ||
            (mean_leaf >= 0 && line != *dofs.line_of(mean_dof)))
          refuse_tie(leaf, slot);
        std::tie(mean_leaf, mean_slot, mean_dof) = std::tie(leaf, slot, dof);
      }
  });
  if (on_any_rank(mean_leaf >= 0, dofs.communicator))
    note_mean_value(dofs, mean_leaf, mean_slot, mean_dof);
}

template <int dim>
void UserPatches<dim>::note_mean_value(const UserDofs<dim> &dofs, const int leaf, const int slot, const GlobalDof dof)
{
  const int rank = this_rank(dofs.communicator);
  const bool speaks = global_maximum(leaf >= 0 ? rank : -1, dofs.communicator) == rank;
  std::vector<std::uint64_t> words;
  for (std::size_t i = 0; speaks && i < dofs.line_of(dof)->size(); ++i)
  {
    words.insert(words.end(), {(*dofs.line_of(dof))[i].first, 0});
    std::memcpy(&words.back(), &(*dofs.line_of(dof))[i].second, sizeof(double));
  }
  words = gather_everywhere(words, dofs.communicator);

  mean_value = {speaks ? leaf : -1, slot, std::vector<double>(dofs.n_owned)};
  for (std::size_t i = 0; i < words.size(); i += 2)
  {
    double weight = 0;
    std::memcpy(&weight, &words[i + 1], sizeof(double));
    mean_value->sum_of_weights += weight;
    if (const unsigned int local = dofs.local(words[i]); local != dofs.not_owned)
      mean_value->weights[local] = weight;
  }
}

template <int dim>
void UserPatches<dim>::check_seams() const
{
  // Two free DoFs on one vertex would make the cycle singular.
  const TracePattern pattern(*tree);
  Traces counts(*tree, pattern);
  for (int leaf = 0; leaf < tree->n_leaves(); ++leaf)
  {
    const Scratch marks(tree->leaf(leaf).layout->vector_length, 0.);
    for (const Dof &dof : patches[leaf].unknowns)
      marks[dof.slot] = 1.;
    counts.store(tree->leaf_nodes[leaf], marks);
  }
  counts.sum();
  collectively(tree->communicator, [&] {
    for (const int n : tree->leaf_nodes)
      counts.for_each(n, [](int, const double count) {
        require(
          count <= 1.,
          "adafac::Preconditioner needs periodic constraints on all sides that the triangulation joins, or on none.");
      });
  });
}

template class UserPatches<2>;
template class UserPatches<3>;
} // namespace adafac::internal
