#include "deal_ii/host_solution.h"

#include "base/deal_ii_versions.h"
#include "base/memory.h"
#include "kernels/shared_shapes.h"
#include "mesh/mesh_parameters.h"
#include "mesh/patch_cover.h"
#include "mesh/periodic_faces.h"
#include "mesh/roots.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>

#include <boost/serialization/utility.hpp>

#include <algorithm>
#include <cstdint>
#include <map>
#include <tuple>

namespace adafac::internal
{
namespace
{
bool precedes(const Place &a, const Place &b)
{
  return std::tie(a.root, a.level, a.position) < std::tie(b.root, b.level, b.position);
}

template <int dim>
std::vector<dealii::Point<dim>> vertices_unless_d_linear(const PatchGeometry<dim> &geometry, const PatchLayout &layout)
{
  return geometry.is_d_linear() ? std::vector<dealii::Point<dim>>() : geometry.vertices(layout);
}

template <typename Message>
std::map<unsigned int, Message> send_to_ranks(const std::map<unsigned int, Message> &outgoing, MPI_Comm communicator)
{
  return n_ranks(communicator) == 1 ? outgoing : dealii::Utilities::MPI::some_to_some(communicator, outgoing);
}
} // namespace

template <int dim>
struct HostSolution<dim>::Contents
{
  template <typename Archive>
  void serialize(Archive &archive, unsigned int /*version*/)
  {
    archive &solution &dirichlet &eps &curved_vertices;
  }

  std::vector<double> solution;
  std::vector<bool> dirichlet;
  std::vector<dealii::Tensor<1, dim>> eps;
  std::vector<dealii::Point<dim>> curved_vertices;
};

template <int dim>
HostSolution<dim>::HostSolution(const Discretization<dim> &system)
  : system(system)
  , layout(shared_layout(dim, system.tree.k, system.tree.patch_size))
  , mesh(system.tree.communicator, dealii::Triangulation<dim>::limit_level_difference_at_vertices)
{
  list_patches();
  make_mesh();
  dof_handler.reinit(mesh);
  dof_handler.distribute_dofs(dealii::FE_Q<dim>(1));
  values.reinit(dof_handler.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
                system.tree.communicator);
  coefficients.resize(mesh.n_active_cells());
}

template <int dim>
void HostSolution<dim>::list_patches()
{
  const PatchTree &tree = system.tree;
  const std::vector<Place> &places = system.forest.patches().places;
  std::vector<std::uint64_t> leaves_from_one(places.size());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    leaves_from_one[system.forest.patch_of(leaf)] = leaf + 1;

  std::vector<std::uint64_t> words;
  const auto rank = static_cast<std::uint64_t>(this_rank(tree.communicator));
  for (std::size_t p = 0; p < places.size(); ++p)
    words.insert(words.end(), {places[p].root, static_cast<std::uint64_t>(places[p].level), places[p].position[0],
                               places[p].position[1], places[p].position[2], rank, leaves_from_one[p]});
  words = gather_everywhere(words, tree.communicator);
  for (auto word = words.begin(); word != words.end();)
  {
    Patch &patch = patches.emplace_back();
    patch.place.root = *word++;
    patch.place.level = static_cast<int>(*word++);
    for (std::uint64_t &coordinate : patch.place.position)
      coordinate = *word++;
    patch.rank = *word++;
    patch.leaf = static_cast<int>(*word++) - 1;
  }
  std::sort(patches.begin(), patches.end(), [](const Patch &a, const Patch &b) { return precedes(a.place, b.place); });
}

template <int dim>
typename HostSolution<dim>::Patch *HostSolution<dim>::patch_at(const Place &cell)
{
  Place place = cell;
  for (std::uint64_t &coordinate : place.position)
    coordinate /= layout.size;
  const auto found = std::partition_point(patches.begin(), patches.end(),
                                          [&](const Patch &patch) { return precedes(patch.place, place); });
  return found != patches.end() && !precedes(place, found->place) ? &*found : nullptr;
}

template <int dim>
void HostSolution<dim>::make_mesh()
{
  const Domain<dim> &domain = system.problem.domain;
  const PatchTree &tree = system.tree;
  const PatchLayout &single = shared_layout(dim, tree.k, 1);

  // p4est only bisects, so for k = 3 all cells are coarse ones, which every rank holds.
  const int top_level = tree.k == 2 ? tree.base_level() : tree.n_levels() - 1;
  if (std::any_of(patches.begin(), patches.end(), [&](const Patch &patch) { return patch.place.level < top_level; }))
    throw Error("There is no Solution on this mesh. " + no_solution_by_three);
  constexpr double bytes_per_cell = dim == 2 ? 400 : 900;
  const double n_cells = static_cast<double>(patches.size() * layout.cells.size()) / n_ranks(tree.communicator);
  const double needed =
    n_cells * bytes_per_cell + domain.n_patches(top_level - tree.base_level(), 1) * bytes_per_patch(dim) / 2;
  require_memory(needed, available_memory_per_rank(tree.communicator), "On each rank, the solution as a deal.II mesh");
  if (tree.n_levels() - 1 - top_level > (dim == 2 ? 29 : 18))
    throw Error("The mesh has too many levels for p4est to hold each of its cells, as a Solution needs.");

  dealii::Triangulation<dim> coarse(dealii::Triangulation<dim>::limit_level_difference_at_vertices);
  const std::vector<Place> tops = cover_with_patches(domain, single, top_level, coarse);
  std::map<std::pair<unsigned int, unsigned int>, dealii::types::boundary_id> ids;
  for (const BoundaryFace &face : domain.boundary)
    ids[{face.root, face.face}] = face.id;
  for (const auto &cell : coarse.cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        cell->face(face)->set_boundary_id(ids[{tops[cell->index()].root, face}]);
  mesh.copy_triangulation(coarse);
  join_periodic_sides(mesh, domain.periodic_axes, 0);

  const auto for_each_active_cell = [&](const auto &action) {
    for (const Cell &top : mesh.cell_iterators_on_level(0))
      for_each_descendant(top, tops[top->index()], [&](const Cell &cell, const Place &place) {
        if (cell->is_active() && !cell->is_artificial())
          action(cell, place);
      });
  };
  // No cell is coarser than the coarsest patch's, and below that a cell's patch is either a leaf or refined.
  for (int level = top_level; level + 1 < tree.n_levels(); ++level)
  {
    for_each_active_cell([&](const Cell &cell, const Place &place) {
      if (cell->is_locally_owned() && patch_at(place) == nullptr)
        cell->set_refine_flag();
    });
    mesh.execute_coarsening_and_refinement();
  }
  dealii::GridTools::shift(domain.lower_corner, mesh);
  for_each_active_cell([&](const Cell &cell, const Place &place) {
    Index index{};
    for (int axis = 0; axis < dim; ++axis)
      index[axis] = static_cast<int>(place.position[axis] % layout.size);
    Patch *patch = patch_at(place);
    Assert(patch != nullptr, dealii::ExcInternalError());
    patch->cells.emplace_back(cell, index);
  });
  patches.erase(std::remove_if(patches.begin(), patches.end(), [](const Patch &patch) { return patch.cells.empty(); }),
                patches.end());
}

template <int dim>
typename HostSolution<dim>::Contents HostSolution<dim>::contents_of(const int leaf) const
{
  const PatchCoefficients<dim> sampled = system.coefficients(leaf);
  const VertexSet &dirichlet = *system.tree.leaf(leaf).dirichlet;
  Contents contents;
  for (const int slot : layout.vertex_slots)
  {
    contents.solution.push_back(system.solution[system.tree.leaf_nodes[leaf]][slot]);
    contents.dirichlet.push_back(std::binary_search(dirichlet.begin(), dirichlet.end(), slot));
  }
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
    contents.eps.push_back(sampled.at(cell, {}).coefficient);
  contents.curved_vertices = vertices_unless_d_linear(sampled.geometry, layout);
  return contents;
}

template <int dim>
std::vector<typename HostSolution<dim>::Contents> HostSolution<dim>::fetch_patches() const
{
  Messages requests;
  for (const Patch &patch : patches)
    if (patch.leaf >= 0)
      requests[patch.rank].push_back(patch.leaf);
  std::map<unsigned int, std::vector<Contents>> answers;
  for (const auto &[rank, leaves] : deliver(requests, system.tree.communicator))
    for (const std::uint64_t leaf : leaves)
      answers[rank].push_back(contents_of(static_cast<int>(leaf)));
  answers = send_to_ranks(answers, system.tree.communicator);

  std::map<unsigned int, std::size_t> n_taken;
  std::vector<Contents> contents(patches.size());
  for (std::size_t p = 0; p < patches.size(); ++p)
    if (const Patch &patch = patches[p]; patch.leaf >= 0)
      contents[p] = std::move(answers[patch.rank][n_taken[patch.rank]++]);
    else
      contents[p].curved_vertices =
        vertices_unless_d_linear(system.problem.domain.geometry(patch.place, layout), layout);
  return contents;
}

template <int dim>
void HostSolution<dim>::update()
{
  const std::vector<Contents> contents = fetch_patches();
  const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
  constraints.clear();
  reinit_constraints(constraints, owned, dealii::DoFTools::extract_locally_relevant_dofs(dof_handler));
  dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  for (const int axis : system.problem.domain.periodic_axes)
    dealii::DoFTools::make_periodicity_constraints(dof_handler, 2 * axis, 2 * axis + 1, axis, constraints);
  values = 0.;

  // Patches that have left the tree go first, so that their neighbours have the last word on common vertices.
  for (const bool in_tree : {false, true})
    for (std::size_t p = 0; p < patches.size(); ++p)
      for (std::size_t i = 0; i < patches[p].cells.size() && in_tree == (patches[p].leaf >= 0); ++i)
      {
        const auto &[cell, index] = patches[p].cells[i];
        const typename dealii::DoFHandler<dim>::active_cell_iterator dofs(&mesh, cell->level(), cell->index(),
                                                                          &dof_handler);
        if (in_tree)
          coefficients[cell->active_cell_index()] = contents[p].eps[layout.cell_number(index)];
        for (const unsigned int c : cell->vertex_indices())
        {
          const int vertex = layout.vertex_number(index + layout.corners[c]);
          const auto dof = dofs->vertex_dof_index(c, 0);
          if (!contents[p].curved_vertices.empty())
            cell->vertex(c) = contents[p].curved_vertices[vertex];
          if (in_tree && owned.is_element(dof))
            values(dof) = contents[p].solution[vertex];
          if (in_tree && contents[p].dirichlet[vertex] && !constraints.is_constrained(dof))
          {
            constraints.add_line(dof);
            constraints.set_inhomogeneity(dof, contents[p].solution[vertex]);
          }
        }
      }
  constraints.close();
  values.update_ghost_values();
}

template <int dim>
std::vector<double> HostSolution<dim>::sum_by_leaf(const std::vector<double> &by_active_cell) const
{
  std::map<unsigned int, std::vector<std::pair<int, double>>> outgoing;
  for (const Patch &patch : patches)
  {
    double sum = 0;
    for (const auto &[cell, index] : patch.cells)
      sum += cell->is_locally_owned() ? by_active_cell[cell->active_cell_index()] : 0.;
    if (patch.leaf >= 0)
      outgoing[patch.rank].emplace_back(patch.leaf, sum);
  }
  std::vector<double> sums(system.tree.n_leaves());
  for (const auto &[rank, shares] : send_to_ranks(outgoing, system.tree.communicator))
    for (const auto &[leaf, share] : shares)
      sums[leaf] += share;
  return sums;
}

template class HostSolution<2>;
template class HostSolution<3>;
} // namespace adafac::internal
