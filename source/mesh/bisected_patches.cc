#include "mesh/bisected_patches.h"

#include "base/deal_ii_versions.h"
#include "base/partition.h"
#include "kernels/shared_shapes.h"
#include "mesh/patch_cover.h"
#include "mesh/periodic_faces.h"
#include "mesh/roots.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The same smoothing for the mesh and its copy, which deal.II's multigrid asks for.
template <int dim>
constexpr auto smoothing = dealii::Triangulation<dim>::limit_level_difference_at_vertices;
} // namespace

template <int dim>
BisectedPatches<dim>::BisectedPatches(MPI_Comm communicator,
                                      const Domain<dim> &domain,
                                      const BoundaryConditions &conditions,
                                      const PatchLayout &layout,
                                      const int level)
  : PatchStore(*domain.topology, layout)
  , periodic_axes(domain.periodic_axes)
  , coarse_mesh(smoothing<dim>)
  , mesh(communicator, smoothing<dim>)
{
  const int n_bisections = std::max(0, level - layout.n_levels_within());
  coarse_places = cover_with_patches(domain, layout, topology.box.level + level - n_bisections, coarse_mesh);
  for (const auto &cell : coarse_mesh.cell_iterators())
  {
    const Place &place = coarse_places[cell->index()];
    const Window window(topology, layout, place);
    for (const unsigned int face : cell->face_indices())
      if (const auto *boundary = window.reaches(face) ? conditions.find(place.root, face) : nullptr;
          boundary != nullptr && conditions.is_dirichlet(*boundary) && cell->at_boundary(face))
        cell->face(face)->set_all_boundary_ids(dirichlet_id);
  }
  mesh.copy_triangulation(coarse_mesh);
  join_periodic_sides(mesh, periodic_axes, first_periodic_id);
  mesh.refine_global(n_bisections);
  list_patches();
}

template <int dim>
void BisectedPatches<dim>::for_each_relevant_cell(const std::function<void(const Cell &, const Place &)> &action) const
{
  for (const Cell &root : mesh.cell_iterators_on_level(0))
    for_each_descendant(root, coarse_places[root->index()], [&](const Cell &cell, const Place &place) {
      if (cell->is_active() && !cell->is_artificial())
        action(cell, place);
    });
}

template <int dim>
void BisectedPatches<dim>::list_patches()
{
  cells.clear();
  places.clear();
  for_each_relevant_cell([&](const Cell &cell, const Place &place) {
    if (cell->is_locally_owned() && !Window(topology, layout, place).lies_outside)
    {
      cells.push_back(cell);
      places.push_back(place);
    }
  });
}

template <int dim>
std::vector<int> BisectedPatches<dim>::number_cells() const
{
  std::vector<int> numbers(mesh.n_active_cells(), -1);
  for (std::size_t patch = 0; patch < cells.size(); ++patch)
    numbers[cells[patch]->active_cell_index()] = static_cast<int>(patch);
  return numbers;
}

template <int dim>
std::unique_ptr<typename BisectedPatches<dim>::Triangulation> BisectedPatches<dim>::copy_with_levels() const
{
  auto copy = std::make_unique<Triangulation>(
    mesh.get_communicator(), smoothing<dim>,
    static_cast<typename Triangulation::Settings>(Triangulation::construct_multigrid_hierarchy |
                                                  Triangulation::no_automatic_repartitioning));
  copy->copy_triangulation(coarse_mesh);
  join_periodic_sides(*copy, periodic_axes, first_periodic_id);
  copy->load(mesh.get_p4est());
  return copy;
}

template <int dim>
void BisectedPatches<dim>::set_flags(const std::vector<Flag> &flags)
{
  // p4est keeps a family on one rank. Its cells in the padding go with the others.
  for (std::size_t patch = 0; patch < cells.size(); ++patch)
    if (flags[patch] == Flag::refine)
      cells[patch]->set_refine_flag();
    else if (flags[patch] == Flag::coarsen)
      for (const Cell &sibling : cells[patch]->parent()->child_iterators())
        if (sibling->is_active() && sibling->is_locally_owned())
          sibling->set_coarsen_flag();
}

template <int dim>
void BisectedPatches<dim>::adapt(const std::vector<Flag> &flags,
                                 const std::vector<unsigned int> &weights,
                                 const int n_fields,
                                 Values &values)
{
  // Cells in the padding give zeros, and what they get is dropped.
  std::vector<int> numbers = number_cells();
  const std::vector<double> zeros(static_cast<std::size_t>(n_fields) * layout.vector_length);
  const auto values_of = [&](const Cell &cell) -> const std::vector<double> & {
    const int patch = numbers[cell->active_cell_index()];
    return patch >= 0 ? values[patch] : zeros;
  };
  const auto set_values = [&](const Cell &cell, std::vector<double> of_cell) {
    if (const int patch = numbers[cell->active_cell_index()]; patch >= 0)
      values[patch] = std::move(of_cell);
  };

  // Each packet holds one patch: the cell's own, or the injection of the children that are about to go.
  const Transfer &transfer = shared_transfer(layout, layout);
  const auto pack = [&](const Cell &cell, const auto status) {
    std::vector<double> injected;
    for (int child = 0; children_will_be_coarsened<Triangulation>(status) && child < transfer.n_children; ++child)
      inject(values_of(cell->child(child)), child, injected);
    std::vector<char> packet(zeros.size() * sizeof(double));
    std::memcpy(packet.data(), (injected.empty() ? values_of(cell) : injected).data(), packet.size());
    return packet;
  };
  const auto unpack = [&](const Cell &cell, const auto status, const auto &packet) {
    std::vector<double> received(zeros.size());
    std::memcpy(received.data(), &*packet.begin(), received.size() * sizeof(double));
    if (will_be_refined<Triangulation>(status))
      for (int child = 0; child < transfer.n_children; ++child)
        set_values(cell->child(child), interpolate(received, child));
    else
      set_values(cell, std::move(received));
  };

  const auto weigh = [&](const Cell &cell, auto) {
    const int patch = numbers[(cell->is_active() ? cell : cell->child(0))->active_cell_index()];
    return patch >= 0 ? weights[patch] : weight_of_patch(true);
  };
  const boost::signals2::scoped_connection weighing(mesh.signals.weight.connect(weigh));

  set_flags(flags);
  const unsigned int handle = n_fields > 0 ? mesh.register_data_attach(pack, false) : 0;
  mesh.execute_coarsening_and_refinement();
  list_patches();
  if (n_fields == 0)
    return;
  numbers = number_cells();
  values.assign(places.size(), {});
  mesh.notify_ready_to_unpack(handle, unpack);
}

template class BisectedPatches<2>;
template class BisectedPatches<3>;
} // namespace adafac::internal
