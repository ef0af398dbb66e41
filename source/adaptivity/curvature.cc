#include "adaptivity/criteria.h"
#include "adaptivity/face_sums.h"
#include "kernels/vector_operations.h"

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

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

/// Each Q1 face on the boundary of a patch has a piece for each of its corners. Numbers are lexicographic.
struct FacePiece
{
  int axis;
  int cell;
  int vertex;
  int next_vertex_inside;
};

/// In the order of FaceValues.
std::vector<FacePiece> face_pieces(const PatchLayout &layout)
{
  const int dim = layout.dim;
  const int n = 2 * layout.size;
  std::vector<FacePiece> pieces;
  for (int face = 0; face < 2 * dim; ++face)
    for (const Index &piece : slice(dim, n - 1, face / 2, face % 2 == 0 ? 0 : n - 1))
    {
      const Index vertex = (piece + Index{{1, 1, 1}}) / 2;
      pieces.push_back({face / 2, layout.cell_number(piece / 2), layout.vertex_number(vertex),
                        layout.vertex_number(vertex - side_of_face(face))});
    }
  return pieces;
}

/// Along each axis, the area of a cell's face across it over the cell's length.
Spacing conductances(const Spacing &spacing, const int dim)
{
  Spacing result{};
  for (int axis = 0; axis < dim; ++axis)
    result[axis] = spacing[(axis + 1) % dim] * (dim == 3 ? spacing[(axis + 2) % dim] : 1.) / spacing[axis];
  return result;
}

/// The one-sided slopes on both sides of a patch face add up to the second difference across it.
template <int dim>
FaceValues slope_jumps(const Discretization<dim> &system, const std::vector<FacePiece> &pieces)
{
  const PatchTree &tree = system.tree;
  const std::vector<int> &slots = system.forest.layout.vertex_slots;
  FaceValues slopes(tree.n_leaves(), std::vector<double>(pieces.size()));
  FaceValues active_areas = slopes;
  const auto reference_area = [&](const int leaf) {
    return 1. / power<double>(tree.k, (dim - 1) * tree.level_of(leaf));
  };
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    const Spacing factors = conductances(system.forest.spacing(leaf), dim);
    const double area = reference_area(leaf);
    const double *u = system.solution[tree.leaf_nodes[leaf]];
    const CellMask &active = system.active_cells(leaf);
    for (std::size_t i = 0; i < pieces.size(); ++i)
      if (const FacePiece &piece = pieces[i]; active[piece.cell] != 0)
      {
        active_areas[leaf][i] = area;
        slopes[leaf][i] = (u[slots[piece.next_vertex_inside]] - u[slots[piece.vertex]]) * factors[piece.axis];
      }
  });
  add_opposite_values(tree, 2 * tree.patch_size, {&slopes, &active_areas});

  // It takes active cells on both sides, which a boundary never has.
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const double both_sides = (2. - 1e-9) * reference_area(leaf);
    for (std::size_t i = 0; i < pieces.size(); ++i)
      if (active_areas[leaf][i] < both_sides)
        slopes[leaf][i] = 0.;
  }
  return slopes;
}

/// The largest along any axis, by vertex. It is negative where a vertex is no unknown.
template <int dim>
std::vector<double> second_derivatives(const Discretization<dim> &system,
                                       const int leaf,
                                       const std::vector<FacePiece> &pieces,
                                       const std::vector<double> &jumps,
                                       const double floor,
                                       const int power_of_h)
{
  const PatchLayout &layout = system.forest.layout;
  const Spacing spacing = system.forest.spacing(leaf);
  Spacing scales{};
  for (int axis = 0; axis < dim; ++axis)
    scales[axis] = 1. / power(spacing[axis], power_of_h);
  std::vector<double> largest(layout.vertices.size());
  const auto offer = [&](const std::size_t v, const int axis, const double difference) {
    if (std::abs(difference) > floor)
      largest[v] = std::max(largest[v], std::abs(difference) * scales[axis]);
  };

  const double *values = system.solution[system.tree.leaf_nodes[leaf]];
  const auto u = [&](const std::size_t v) { return values[layout.vertex_slots[v]]; };

  // A bit for each axis along which the edge from a vertex to the next belongs to an active cell. Higher bits are set
  // at any vertex of an active cell.
  std::vector<unsigned int> active_edges(largest.size());
  const CellMask &active = system.active_cells(leaf);
  for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
    for (unsigned int c = 0; c < layout.corners.size() && active[cell] != 0; ++c)
      active_edges[layout.vertex_number(layout.cells[cell] + layout.corners[c])] |= ~c;

  for (std::size_t v = 0; v < largest.size(); ++v)
    for (int axis = 0, stride = 1; axis < dim; ++axis, stride *= layout.size + 1)
      if (layout.vertices[v][axis] > 0 && ((active_edges[v] & active_edges[v - stride]) >> axis & 1U) != 0)
        offer(v, axis, u(v - stride) - 2 * u(v) + u(v + stride));
  const Spacing factors = conductances(spacing, dim);
  for (std::size_t i = 0; i < pieces.size(); ++i)
    offer(pieces[i].vertex, pieces[i].axis, jumps[i] / factors[pieces[i].axis]);

  const Scratch is_free(layout.vector_length, 1.);
  system.tree.leaf(leaf).keep_free(is_free);
  for (std::size_t v = 0; v < largest.size(); ++v)
    if (is_free[layout.vertex_slots[v]] == 0. || active_edges[v] == 0)
      largest[v] = -1.;
  return largest;
}

/// The largest second derivative along an axis at each vertex. Vertices count equally, and a leaf takes its largest.
template <int dim>
Indicators curvature_indicators(const CriterionInput<dim> &input, const CurvatureParameters &parameters)
{
  const Discretization<dim> &system = input.system;
  const PatchTree &tree = system.tree;
  const double floor = input.noise * largest_value(tree, system.solution);

  const PatchLayout &layout = system.forest.layout;
  const std::vector<FacePiece> pieces = face_pieces(layout);
  FaceValues values = slope_jumps(system, pieces);
  parallel_for(0, tree.n_leaves(), [&](const int leaf) {
    values[leaf] = second_derivatives(system, leaf, pieces, values[leaf], floor, parameters.power_of_h);
  });

  double largest = 0;
  for (const std::vector<double> &of_leaf : values)
    largest = std::max(largest, *std::max_element(of_leaf.begin(), of_leaf.end()));
  Indicators result{Bins(global_maximum(largest, tree.communicator)), std::vector<int>(tree.n_leaves()), std::nullopt};
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    for (std::size_t v = 0; v < layout.vertices.size(); ++v)
      if (values[leaf][v] >= 0.)
      {
        // The copies of a vertex count as one together.
        const int entity = tree.entity_of(tree.leaf_nodes[leaf], layout.part_of(layout.vertices[v]));
        const int bin = result.bins.bin_of(values[leaf][v]);
        if (parameters.counts_last_level || tree.level_of(leaf) < input.last_level)
          result.bins.add(bin, entity < 0 ? 1. : 1. / tree.entities[entity].n_leaf_copies);
        result.leaf_bins[leaf] = std::max(result.leaf_bins[leaf], bin);
      }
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
