#include "mesh/forest.h"

#include "base/deal_ii_versions.h"
#include "base/parallel.h"
#include "kernels/shared_shapes.h"
#include "mesh/patch_cover.h"
#include "mesh/periodic_faces.h"
#include "mesh/roots.h"

#include <cstring>
#include <set>

namespace adafac::internal
{
namespace
{
/// The same smoothing for the mesh and its copies, which deal.II's multigrid asks for.
template <int dim>
constexpr auto smoothing = dealii::Triangulation<dim>::limit_level_difference_at_vertices;

template <typename Cell, typename Flag>
void set_flags(const std::vector<Cell> &cells, const std::vector<Flag> &flags)
{
  for (std::size_t leaf = 0; leaf < cells.size(); ++leaf)
    if (flags[leaf] == Flag::refine)
      cells[leaf]->set_refine_flag();
    else if (flags[leaf] == Flag::coarsen)
      cells[leaf]->set_coarsen_flag();

  // Siblings that are no leaves of the tree must not hold their family back.
  std::set<Cell> leaves;
  for (std::size_t leaf = 0; leaf < cells.size(); ++leaf)
    if (flags[leaf] == Flag::coarsen)
    {
      if (leaves.empty())
        leaves.insert(cells.begin(), cells.end());
      for (const Cell &sibling : cells[leaf]->parent()->child_iterators())
        if (sibling->is_active() && sibling->is_locally_owned() && leaves.count(sibling) == 0)
          sibling->set_coarsen_flag();
    }
}
} // namespace

template <int dim>
Forest<dim>::Forest(MPI_Comm communicator,
                    const Domain<dim> &domain,
                    const BoundaryConditions &conditions,
                    const int patch_size,
                    const int level)
  : domain(domain)
  , conditions(conditions)
  , initial_level(level)
  , k(domain.k)
  , layout(shared_layout(dim, k, patch_size))
  , coarse_mesh(smoothing<dim>)
  , mesh(communicator, smoothing<dim>)
{
  for (const BoundaryConditions::Face &face : conditions.faces)
    for (int part = 0; part < power(3, dim) && conditions.is_dirichlet(face); ++part)
      if ((closure(dim, side_of_face(face.face)) >> part & 1U) != 0)
        dirichlet_by_coarse_part[domain.topology->part(face.root, part).id].push_back(&face);

  const int n_bisections = k == 2 ? std::max(0, level - std::ilogb(patch_size)) : 0;
  make_coarse_mesh(domain.topology->box.level + level - n_bisections);
  mesh.copy_triangulation(coarse_mesh);
  join_periodic_sides(mesh, domain.periodic_axes, first_periodic_id);
  mesh.refine_global(n_bisections);
  patch_tree = make_tree(mesh, leaf_cells);
  place_curved_vertices();
}

template <int dim>
void Forest<dim>::make_coarse_mesh(const int level)
{
  const CoarseTopology &topology = *domain.topology;
  coarse_places = cover_with_patches(domain, layout, level, coarse_mesh);
  for (const auto &cell : coarse_mesh.cell_iterators())
  {
    const Place &place = coarse_places[cell->index()];
    const Window window(topology, layout, place);
    for (const unsigned int face : cell->face_indices())
      if (const auto *boundary = boundary_face(place, window, face);
          boundary != nullptr && conditions.is_dirichlet(*boundary) && cell->at_boundary(face))
        cell->face(face)->set_all_boundary_ids(dirichlet_id);
  }
}

template <int dim>
const BoundaryConditions::Face *
Forest<dim>::boundary_face(const Place &place, const Window &window, const unsigned int face) const
{
  return (face % 2 == 0 ? window.starts_root : window.ends_root)[face / 2] ? conditions.find(place.root, face)
                                                                           : nullptr;
}

template <int dim>
const BoundaryConditions::Face *Forest<dim>::boundary_face(const int leaf, const unsigned int face) const
{
  return boundary_face(patch_tree->leaf(leaf).place, patch_tree->leaf(leaf).window, face);
}

template <int dim>
const typename Forest<dim>::Faces &
Forest<dim>::dirichlet_faces(const Place &place, const Window &window, const Index &side) const
{
  static const Faces none;
  const int part = lexicographic(dim, window.side_in_root(side), -1, 1);
  const auto faces = dirichlet_by_coarse_part.find(domain.topology->part(place.root, part).id);
  return faces == dirichlet_by_coarse_part.end() ? none : faces->second;
}

template <int dim>
std::vector<Index> Forest<dim>::dirichlet_vertices(const Place &place) const
{
  const Window window(*domain.topology, layout, place);
  std::vector<Index> vertices;
  for (const Index &side : layout.directions)
    if (!window.lies_outside && !dirichlet_faces(place, window, side).empty())
      for (const Index &vertex : window.inner_vertices(side))
        vertices.push_back(vertex);
  return vertices;
}

template <int dim>
void Forest<dim>::for_each_relevant_cell(const std::function<void(const Cell &, const Place &)> &action) const
{
  for (const Cell &root : mesh.cell_iterators_on_level(0))
    for_each_descendant(root, coarse_places[root->index()], [&](const Cell &cell, const Place &place) {
      if (cell->is_active() && !cell->is_artificial())
        action(cell, place);
    });
}

template <int dim>
std::unique_ptr<PatchTree> Forest<dim>::make_tree(const Triangulation &triangulation, std::vector<Cell> &cells) const
{
  cells.clear();
  std::vector<Leaf> leaves;
  for (const Cell &root : triangulation.cell_iterators_on_level(0))
    for_each_descendant(root, coarse_places[root->index()], [&](const Cell &cell, const Place &place) {
      if (!cell->is_active() || !cell->is_locally_owned())
        return;
      const Window window(*domain.topology, layout, place);
      if (window.lies_outside)
        return;
      cells.push_back(cell);
      Leaf &leaf = leaves.emplace_back(Leaf{place, {}});
      for (const unsigned int face : cell->face_indices())
        if (const auto *boundary = boundary_face(place, window, face);
            boundary != nullptr && conditions.is_dirichlet(*boundary))
          for (const Index &vertex : window.all_vertices(side_of_face(face)))
            leaf.dirichlet.push_back(layout.vertex_slot(vertex));
    });
  return std::make_unique<PatchTree>(mesh.get_communicator(), domain.topology, k, layout.size, leaves);
}

template <int dim>
PatchGeometry<dim> Forest<dim>::geometry(const int leaf) const
{
  return curved_leaves.empty() ? domain.geometry(patch_tree->leaf(leaf).place, layout) : curved_leaves[leaf];
}

template <int dim>
void Forest<dim>::place_curved_vertices()
{
  curved_leaves.assign(domain.has_curved_cells ? patch_tree->n_leaves() : 0, {});
  collectively(mesh.get_communicator(), [&] {
    parallel_for(0, static_cast<int>(curved_leaves.size()), [&](const int leaf) {
      const PatchTree::Node &node = patch_tree->leaf(leaf);
      PatchGeometry<dim> &geometry = curved_leaves[leaf] = domain.geometry(node.place, layout);
      if (!geometry.curved || node.hanging == 0)
        return;

      // A hanging vertex lies on the coarser cell's straight edge or face, or the mesh would have a gap.
      std::vector<dealii::Point<dim>> vertices = *geometry.curved;
      for (std::size_t v = 0; v < vertices.size(); ++v)
        if (const Index &vertex = layout.vertices[v]; node.is_hanging(layout.part_of(vertex)))
        {
          const Index first = k * (vertex / k);
          CellMap<dim> coarser;
          for (int c = 0; c < CellMap<dim>::n_corners; ++c)
            coarser.corners[c] = geometry.vertex(node.window.vertex_over(vertex / k + layout.corners[c], k));
          vertices[v] = coarser(PatchGeometry<dim>::coordinates(vertex - first) / k);
        }
      geometry.curved = std::make_shared<const std::vector<dealii::Point<dim>>>(std::move(vertices));
    });
  });
}

template <int dim>
void Forest<dim>::keep_leaves(const std::vector<bool> &kept, Field &solution)
{
  const std::vector<int> old_nodes = patch_tree->leaf_nodes;
  for (int leaf = 0; leaf < patch_tree->n_leaves(); ++leaf)
    if (const Index &cells = patch_tree->leaf(leaf).window.cells; !kept[leaf])
      n_dropped_cells += cells[0] * cells[1] * std::max(1, cells[2]);
  patch_tree->keep_leaves(kept);
  const Field old_solution =
    std::exchange(solution, solution.empty() ? Field() : Field(*patch_tree, Field::On::leaves));
  const std::vector<Cell> old_cells = std::exchange(leaf_cells, {});
  for (std::size_t old = 0; old < kept.size(); ++old)
    if (kept[old])
    {
      if (!solution.empty())
        std::copy_n(old_solution[old_nodes[old]], layout.vector_length,
                    solution[patch_tree->leaf_nodes[leaf_cells.size()]]);
      if (!curved_leaves.empty())
        curved_leaves[leaf_cells.size()] = curved_leaves[old];
      leaf_cells.push_back(old_cells[old]);
    }
}

template <int dim>
std::unique_ptr<typename Forest<dim>::Triangulation>
Forest<dim>::copy(const typename Triangulation::Settings settings) const
{
  auto result = std::make_unique<Triangulation>(mesh.get_communicator(), smoothing<dim>, settings);
  result->copy_triangulation(coarse_mesh);
  join_periodic_sides(*result, domain.periodic_axes, first_periodic_id);
  result->load(mesh.get_p4est());
  return result;
}

template <int dim>
std::unique_ptr<typename Forest<dim>::Triangulation> Forest<dim>::copy_with_levels() const
{
  return copy(static_cast<typename Triangulation::Settings>(Triangulation::construct_multigrid_hierarchy |
                                                            Triangulation::no_automatic_repartitioning));
}

template <int dim>
std::uint64_t Forest<dim>::n_unknowns_after(const std::vector<Flag> &flags) const
{
  const std::unique_ptr<Triangulation> trial = copy(Triangulation::default_setting);
  std::vector<Cell> cells;
  for (const Cell &cell : leaf_cells)
    cells.push_back(trial->create_cell_iterator(cell->id()));
  set_flags(cells, flags);
  trial->execute_coarsening_and_refinement();
  return make_tree(*trial, cells)->n_unknowns();
}

template <int dim>
void Forest<dim>::adapt(const std::vector<Flag> &flags, Field *solution)
{
  const Transfer &transfer = shared_transfer(layout, layout);
  const std::size_t n_bytes = layout.vector_length * sizeof(double);
  std::map<Cell, double *> values;
  const auto find_values = [&] {
    values.clear();
    for (std::size_t leaf = 0; leaf < leaf_cells.size(); ++leaf)
      values[leaf_cells[leaf]] = (*solution)[patch_tree->leaf_nodes[leaf]];
  };

  // Patches that are no leaves of the tree give zeros, and what they get is dropped.
  const std::vector<double> zeros(layout.vector_length);
  std::vector<double> dropped(layout.vector_length);
  const auto source = [&](const Cell &cell) { return values.count(cell) > 0 ? values.at(cell) : zeros.data(); };
  const auto target = [&](const Cell &cell) { return values.count(cell) > 0 ? values.at(cell) : dropped.data(); };

  // Each packet holds one patch: the cell's own, or the injection of the children that are about to go.
  const auto pack = [&](const Cell &cell, const auto status) {
    const Scratch injected(layout.vector_length, 0.);
    for (int child = 0; children_will_be_coarsened<Triangulation>(status) && child < transfer.n_children; ++child)
      transfer.write_block(child, source(cell->child(child)), injected);
    std::vector<char> packet(n_bytes);
    std::memcpy(packet.data(), children_will_be_coarsened<Triangulation>(status) ? injected.data() : source(cell),
                n_bytes);
    return packet;
  };
  const auto unpack = [&](const Cell &cell, const auto status, const auto &packet) {
    const Scratch parent(layout.vector_length);
    const Scratch block(layout.weight_stride);
    std::memcpy(will_be_refined<Triangulation>(status) ? parent.data() : target(cell), &*packet.begin(), n_bytes);
    for (int child = 0; will_be_refined<Triangulation>(status) && child < transfer.n_children; ++child)
    {
      transfer.read_block(child, parent, block);
      transfer.prolong_add(*transfer.linear, block, target(cell->child(child)));
    }
  };

  set_flags(leaf_cells, flags);
  n_dropped_cells = 0;
  unsigned int handle = 0;
  if (solution != nullptr)
  {
    find_values();
    handle = mesh.register_data_attach(pack, false);
  }
  mesh.execute_coarsening_and_refinement();
  patch_tree = make_tree(mesh, leaf_cells);
  place_curved_vertices();
  if (solution != nullptr)
  {
    *solution = Field(*patch_tree, Field::On::leaves);
    find_values();
    mesh.notify_ready_to_unpack(handle, unpack);
  }
}

template class Forest<2>;
template class Forest<3>;
} // namespace adafac::internal
