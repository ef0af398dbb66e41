#include "adaptivity/criteria.h"
#include "adaptivity/face_sums.h"
#include "kernels/vector_operations.h"

#include <deal.II/base/parameter_handler.h>

namespace adafac::internal
{
namespace
{
struct CurvatureParameters
{
  static void declare(dealii::ParameterHandler &handler)
  {
    handler.declare_entry("Vertices", "all", dealii::Patterns::Selection("all|refinable"),
                          "The unknowns that the fractions are shares of. With all, refinement ends once those on "
                          "Maximum level fill the share. refinable leaves them out.");
    handler.declare_entry("Measure", "derivative", dealii::Patterns::Selection("derivative|difference"),
                          "difference is the second derivative times h^2, which falls as a patch is refined.");
  }

  explicit CurvatureParameters(const dealii::ParameterHandler &handler)
    : counts_last_level(handler.get("Vertices") == "all")
    , power_of_h(handler.get("Measure") == "derivative" ? 2 : 0)
  {}

  bool counts_last_level;

  /// What a second difference is divided by.
  int power_of_h;
};

/// Each Q1 face has a piece for each of its corners. Calls action(slot, cell, vertex, inward step) for the pieces of a
/// face.
template <typename Action>
void for_each_piece(const PatchLayout &layout, const int face, const Action &action)
{
  const int n = 2 * layout.size;
  int slot = face * power(n, layout.dim - 1);
  for (const Index &piece : slice(layout.dim, n - 1, face / 2, face % 2 == 0 ? 0 : n - 1))
    action(slot++, lexicographic(layout.dim, piece / 2, 0, layout.size - 1), (piece + Index{{1, 1, 1}}) / 2,
           -1 * side_of_face(face));
}

double face_area(const Spacing &spacing, const int dim, const int normal)
{
  return spacing[(normal + 1) % dim] * (dim == 3 ? spacing[(normal + 2) % dim] : 1.);
}

/// The one-sided slopes on both sides of a patch face add up to the second difference across it.
template <int dim>
FaceValues slope_jumps(const Discretization<dim> &system)
{
  const PatchTree &tree = system.tree;
  FaceValues slopes(tree.n_leaves(), std::vector<double>(std::size_t{2} * dim * power(2 * tree.patch_size, dim - 1)));
  FaceValues active_areas = slopes;
  const auto reference_area = [&](const int leaf) { return std::pow(tree.k, (1 - dim) * tree.level_of(leaf)); };
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    const PatchLayout &layout = *tree.leaf(leaf).layout;
    const Spacing spacing = system.forest.geometry(leaf).spacing;
    const double *u = system.solution[tree.leaf_nodes[leaf]];
    for (int face = 0; face < 2 * dim; ++face)
      for_each_piece(layout, face, [&](const int slot, const int cell, const Index &vertex, const Index &inwards) {
        const bool is_active = system.active_cells(leaf)[cell] != 0;
        active_areas[leaf][slot] = is_active ? reference_area(leaf) : 0.;
        slopes[leaf][slot] = is_active ? (u[layout.vertex_slot(vertex + inwards)] - u[layout.vertex_slot(vertex)]) /
                                           spacing[face / 2] * face_area(spacing, dim, face / 2)
                                       : 0.;
      });
  });
  add_opposite_values(tree, 2 * tree.patch_size, slopes);
  add_opposite_values(tree, 2 * tree.patch_size, active_areas);

  // It takes active cells on both sides, which a boundary never has.
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for (std::size_t i = 0; i < slopes[leaf].size(); ++i)
      if (active_areas[leaf][i] < (2. - 1e-9) * reference_area(leaf))
        slopes[leaf][i] = 0.;
  return slopes;
}

template <int dim>
std::vector<double> second_derivatives(const Discretization<dim> &system,
                                       const int leaf,
                                       const std::vector<double> &jumps,
                                       const double floor,
                                       const int power_of_h)
{
  const PatchLayout &layout = *system.tree.leaf(leaf).layout;
  const Spacing spacing = system.forest.geometry(leaf).spacing;
  std::vector<double> largest(layout.vertices.size());
  const auto offer = [&](const std::size_t v, const int axis, const double difference) {
    if (std::abs(difference) > floor)
      largest[v] = std::max(largest[v], std::abs(difference) / power(spacing[axis], power_of_h));
  };

  const auto u = [&](const std::size_t v) {
    return system.solution[system.tree.leaf_nodes[leaf]][layout.vertex_slots[v]];
  };

  // A bit for each axis along which the edge from a vertex to the next belongs to an active cell.
  std::vector<unsigned int> active_edges(largest.size());
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
    for (unsigned int c = 0; c < layout.corners.size() && system.active_cells(leaf)[cell] != 0; ++c)
      active_edges[lexicographic(dim, layout.cells[cell] + layout.corners[c], 0, layout.size)] |= ~c;

  for (std::size_t v = 0; v < largest.size(); ++v)
    for (int axis = 0; axis < dim; ++axis)
      if (const int stride = power(layout.size + 1, axis);
          layout.vertices[v][axis] > 0 && ((active_edges[v] & active_edges[v - stride]) >> axis & 1U) != 0)
        offer(v, axis, u(v - stride) - 2 * u(v) + u(v + stride));
  for (int face = 0; face < 2 * dim; ++face)
    for_each_piece(layout, face, [&](const int slot, int, const Index &vertex, const Index &) {
      offer(lexicographic(dim, vertex, 0, layout.size), face / 2,
            jumps[slot] / face_area(spacing, dim, face / 2) * spacing[face / 2]);
    });
  return largest;
}

/// The largest second derivative along an axis at each vertex. Vertices count equally, and a leaf takes its largest.
template <int dim>
Indicators curvature_indicators(const CriterionInput<dim> &input, const CurvatureParameters &parameters)
{
  const Discretization<dim> &system = input.system;
  const double noise = input.noise;
  const PatchTree &tree = system.tree;
  double size = 0;
  for (const int n : tree.leaf_nodes)
    size = std::max(size, magnitude(tree.nodes[n].layout->vector_length, system.solution[n], nullptr, nullptr).maximum);
  const double floor = noise * global_maximum(size, tree.communicator);

  FaceValues values = slope_jumps(system);
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    values[leaf] = second_derivatives(system, leaf, values[leaf], floor, parameters.power_of_h);
  });

  // Calls action(value, share) for the copies of unknowns. The shares of a vertex add up to one.
  const auto for_each_unknown = [&](const int leaf, const auto &action) {
    const PatchTree::Node &node = tree.leaf(leaf);
    const Scratch is_free(node.layout->vector_length, 1.);
    node.keep_free(is_free);
    const std::vector<bool> is_active = corners_of(*node.layout, system.active_cells(leaf));
    for (std::size_t v = 0; v < values[leaf].size(); ++v)
      if (is_free[node.layout->vertex_slots[v]] != 0. && is_active[v])
      {
        const int entity = tree.entity_of(tree.leaf_nodes[leaf], node.layout->part_of(node.layout->vertices[v]));
        action(values[leaf][v], entity < 0 ? 1. : 1. / tree.entities[entity].n_leaf_copies);
      }
  };

  double largest = 0;
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for_each_unknown(leaf, [&](const double value, double) { largest = std::max(largest, value); });
  Indicators result{Bins(global_maximum(largest, tree.communicator)), std::vector<int>(tree.n_leaves()), std::nullopt};
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for_each_unknown(leaf, [&](const double value, const double share) {
      const int bin = result.bins.bin_of(value);
      result.bins.add(bin, parameters.counts_last_level || tree.level_of(leaf) < input.last_level ? share : 0.);
      result.leaf_bins[leaf] = std::max(result.leaf_bins[leaf], bin);
    });
  result.bins.complete(tree.communicator);
  return result;
}

template <int dim>
Criterion<dim> make_curvature_criterion(dealii::ParameterHandler &handler)
{
  return [parameters = CurvatureParameters(handler)](const CriterionInput<dim> &input) {
    return curvature_indicators(input, parameters);
  };
}

const bool curvature_registered =
  Criteria::add("curvature",
                {{"Follows the second derivatives and measures the vertices; its Refine fraction is 0.1.",
                  CurvatureParameters::declare},
                 0.1,
                 {make_curvature_criterion<2>, make_curvature_criterion<3>}});
} // namespace
} // namespace adafac::internal
