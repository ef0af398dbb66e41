#include "mesh/forest.h"

#include "base/partition.h"
#include "kernels/shared_shapes.h"
#include "mesh/bisected_patches.h"
#include "mesh/listed_patches.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace adafac::internal
{
template <int dim>
Forest<dim>::Forest(MPI_Comm communicator,
                    const Domain<dim> &domain,
                    const BoundaryConditions &conditions,
                    const int patch_size,
                    const int level)
  : domain(domain)
  , conditions(conditions)
  , initial_level(level)
  , layout(shared_layout(dim, domain.k, patch_size))
  , communicator(communicator)
  , k(domain.k)
{
  for (const BoundaryConditions::Face &face : conditions.faces)
    for (int part = 0; part < power(3, dim) && conditions.is_dirichlet(face); ++part)
      if ((closure(dim, side_of_face(face.face)) >> part & 1U) != 0)
        dirichlet_by_coarse_part[domain.topology->part(face.root, part).id].push_back(&face);

  std::vector<bool> is_dirichlet(domain.topology->n_parts());
  for (const auto &[part, faces] : dirichlet_by_coarse_part)
    is_dirichlet[part] = true;
  root_touches_dirichlet.resize(domain.cells.size());
  for (unsigned int root = 0; root < domain.cells.size(); ++root)
    for (int part = 0; part < power(3, dim); ++part)
      if (is_dirichlet[domain.topology->part(root, part).id])
        root_touches_dirichlet[root] = true;

  if (domain.uses_p4est())
    store = std::make_unique<BisectedPatches<dim>>(communicator, domain, conditions, layout, level);
  else
    store = std::make_unique<ListedPatches>(communicator, *domain.topology, layout, domain.topology->box.level + level);
  plant_tree();
}

template <int dim>
double Forest<dim>::n_patches() const
{
  return global_sum(static_cast<double>(store->places.size()), communicator);
}

template <int dim>
const BoundaryConditions::Face *Forest<dim>::boundary_face(const int leaf, const unsigned int face) const
{
  AssertIndexRange(face, 2U * dim);
  const PatchTree::Node &node = patch_tree->leaf(leaf);
  return node.window.reaches(face) ? conditions.find(node.place.root, face) : nullptr;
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
  if (!touches_dirichlet(place.root))
    return {};
  const Window window(*domain.topology, layout, place);
  std::vector<Index> vertices;
  for (const Index &side : layout.directions)
    if (!window.lies_outside && !dirichlet_faces(place, window, side).empty())
      for (const Index &vertex : window.inner_vertices(side))
        vertices.push_back(vertex);
  return vertices;
}

template <int dim>
std::unique_ptr<PatchTree> Forest<dim>::make_tree(const std::vector<Place> &places) const
{
  std::vector<Leaf> leaves;
  leaves.reserve(places.size());
  for (const Place &place : places)
  {
    const Window window(*domain.topology, layout, place);
    Leaf &leaf = leaves.emplace_back(Leaf{place, {}});
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (const auto *boundary = window.reaches(face) ? conditions.find(place.root, face) : nullptr;
          boundary != nullptr && conditions.is_dirichlet(*boundary))
        for (const Index &vertex : window.all_vertices(side_of_face(face)))
          leaf.dirichlet.push_back(layout.vertex_slot(vertex));
  }
  return std::make_unique<PatchTree>(communicator, domain.topology, k, layout.size, leaves);
}

template <int dim>
void Forest<dim>::plant_tree()
{
  patch_tree = make_tree(store->places);
  leaf_patches.resize(store->places.size());
  std::iota(leaf_patches.begin(), leaf_patches.end(), 0);
  n_dropped_cells = 0;
  place_curved_vertices();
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
  collectively(communicator, [&] {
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
PatchStore::Values Forest<dim>::take_values(std::vector<Field *> &fields) const
{
  fields.erase(std::remove_if(fields.begin(), fields.end(), std::mem_fn(&Field::empty)), fields.end());
  const std::size_t length = layout.vector_length;
  PatchStore::Values values(store->places.size(), std::vector<double>(fields.size() * length));
  for (std::size_t f = 0; f < fields.size(); ++f)
  {
    const Field field = std::exchange(*fields[f], {});
    for (int leaf = 0; leaf < patch_tree->n_leaves(); ++leaf)
      std::copy_n(field[patch_tree->leaf_nodes[leaf]], length, &values[leaf_patches[leaf]][f * length]);
  }
  return values;
}

template <int dim>
void Forest<dim>::restore_values(const PatchStore::Values &values, const std::vector<Field *> &fields) const
{
  const std::size_t length = layout.vector_length;
  for (std::size_t f = 0; f < fields.size(); ++f)
  {
    Field &field = *fields[f] = Field(*patch_tree, Field::On::leaves);
    for (int leaf = 0; leaf < patch_tree->n_leaves(); ++leaf)
      std::copy_n(&values[leaf_patches[leaf]][f * length], length, field[patch_tree->leaf_nodes[leaf]]);
  }
}

template <int dim>
void Forest<dim>::keep_leaves(const std::vector<bool> &kept, std::vector<Field *> fields)
{
  AssertDimension(kept.size(), leaf_patches.size());
  const PatchStore::Values values = take_values(fields);
  for (int leaf = 0; leaf < patch_tree->n_leaves(); ++leaf)
    if (const Index &cells = patch_tree->leaf(leaf).window.cells; !kept[leaf])
      n_dropped_cells += cells[0] * cells[1] * std::max(1, cells[2]);
  patch_tree->keep_leaves(kept);
  const std::vector<int> old_patches = std::exchange(leaf_patches, {});
  for (std::size_t old = 0; old < kept.size(); ++old)
    if (kept[old])
    {
      if (!curved_leaves.empty())
        curved_leaves[leaf_patches.size()] = curved_leaves[old];
      leaf_patches.push_back(old_patches[old]);
    }
  restore_values(values, fields);
}

template <int dim>
std::vector<Flag> Forest<dim>::balanced(const std::vector<Flag> &flags) const
{
  AssertDimension(flags.size(), leaf_patches.size());
  // Patches that have left the tree still take part in the balance.
  std::vector<Flag> by_patch(store->places.size(), Flag::follow);
  for (std::size_t leaf = 0; leaf < flags.size(); ++leaf)
    by_patch[leaf_patches[leaf]] = flags[leaf];
  const bool tree_is_whole = global_maximum(flags.size() < by_patch.size() ? 1. : 0., communicator) == 0.;
  return tree_is_whole ? balance(*patch_tree, by_patch) : balance(*make_tree(store->places), by_patch);
}

template <int dim>
bool Forest<dim>::stays_within(const std::vector<Flag> &flags, const double n_unknowns) const
{
  std::vector<Flag> by_patch = flags;
  std::replace(by_patch.begin(), by_patch.end(), Flag::coarsen, Flag::keep);
  by_patch = balanced(by_patch);

  // New unknowns lie in or on the refined patches, which mostly settles it without building the new tree.
  const double n_refined =
    global_sum(static_cast<double>(std::count(by_patch.begin(), by_patch.end(), Flag::refine)), communicator);
  const double most_new_per_patch = power(k * layout.size + 1., dim) - power(layout.size - 1., dim);
  if (static_cast<double>(patch_tree->n_unknowns()) + n_refined * most_new_per_patch <= n_unknowns)
    return true;

  std::vector<Place> places;
  for (std::size_t patch = 0; patch < by_patch.size(); ++patch)
    if (by_patch[patch] == Flag::refine)
      for_each_child(*domain.topology, layout, store->places[patch],
                     [&](int, const Place &child) { places.push_back(child); });
    else
      places.push_back(store->places[patch]);
  return static_cast<double>(make_tree(places)->n_unknowns()) <= n_unknowns;
}

template <int dim>
void Forest<dim>::adapt(const std::vector<Flag> &flags, std::vector<Field *> fields)
{
  PatchStore::Values values = take_values(fields);
  std::vector<unsigned int> weights(store->places.size(), weight_of_patch(true));
  for (const int patch : leaf_patches)
    weights[patch] = weight_of_patch(false);
  store->adapt(balanced(flags), weights, static_cast<int>(fields.size()), values);
  plant_tree();
  restore_values(values, fields);
}

template <int dim>
void Forest<dim>::rebalance(const std::vector<bool> &is_empty)
{
  AssertDimension(is_empty.size(), store->places.size());
  std::vector<unsigned int> weights(is_empty.size());
  std::transform(is_empty.begin(), is_empty.end(), weights.begin(), weight_of_patch);
  if (!is_imbalanced(weights, communicator))
    return;
  PatchStore::Values none(weights.size());
  store->adapt(std::vector<Flag>(weights.size(), Flag::keep), weights, 0, none);
  plant_tree();
}

template class Forest<2>;
template class Forest<3>;
} // namespace adafac::internal
