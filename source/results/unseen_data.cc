#include "results/results.h"

#include "base/parallel.h"
#include "formats/fields/field_file.h"

#include <deal.II/base/quadrature_lib.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <iomanip>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
using Warnings = std::vector<std::string>;

const std::string refine_there =
  " If its region is smaller than a cell, raise Mesh/Initial level or refine there with Mesh/Refine where.";

/// Whether a test holds for some leaf on some rank.
bool any_leaf(const PatchTree &tree, const std::function<bool(int leaf)> &test)
{
  bool found = false;
  for (int leaf = 0; leaf < tree.n_leaves() && !found; ++leaf)
    found = test(leaf);
  return on_any_rank(found, tree.communicator);
}

/// How the cells of a patch lie on a grid: the widest in units of the grid's cells, and whether one crosses a line.
template <int dim>
std::pair<double, bool> fit_to_grid(const Domain<dim> &domain,
                                    const std::vector<int> &grid,
                                    const PatchGeometry<dim> &patch,
                                    const Window &window)
{
  constexpr double round_off = 1e-6;
  double widest = 0;
  bool crosses = false;
  for (int axis = 0; axis < dim; ++axis)
  {
    // On a box, one row of cells stands for all.
    Index last{};
    for (int other = 0; other < dim; ++other)
      last[other] = other == axis || !patch.is_box ? window.cells[other] - 1 : 0;
    const double per_length = grid[axis] / (domain.upper_corner[axis] - domain.lower_corner[axis]);
    for (const Index &cell : index_box({}, last))
    {
      double low = std::numeric_limits<double>::infinity();
      double high = -low;
      for (int c = 0; c < CellMap<dim>::n_corners; ++c)
      {
        const Index corner = cell + Index{{c & 1, c >> 1 & 1, c >> 2}};
        const double position = (patch.vertex(corner)[axis] - domain.lower_corner[axis]) * per_length;
        low = std::min(low, position);
        high = std::max(high, position);
      }
      widest = std::max(widest, high - low - round_off);
      crosses = crosses || std::floor(low + round_off) < std::floor(high - round_off);
    }
  }
  return {widest, crosses};
}

template <int dim>
void check_file(const Discretization<dim> &system, const std::vector<int> &file_cells, Warnings &warnings)
{
  double widest = 0;
  bool crosses = false;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    const auto fit =
      fit_to_grid(system.problem.domain, file_cells, system.forest.geometry(leaf), system.tree.leaf(leaf).window);
    widest = std::max(widest, fit.first);
    crosses = crosses || fit.second;
  }
  widest = global_maximum(widest, system.tree.communicator);
  if (!on_any_rank(crosses, system.tree.communicator))
    return;

  const std::string cells = "the " + format_cells(file_cells) + " cells of Coefficient/File";
  warnings.push_back((widest > 1. ? "The mesh is coarser than " + cells + ", so it skips some of the values."
                                  : "The mesh cuts " + cells + ", which shifts their edges.") +
                     " Domain/Shape = grid fits them, and so does a box with Domain/Subdivisions = " +
                     format_cells(file_cells, ", ") + ".");
}

/// Calls test(point) for the Gauss points of a leaf, until it holds.
template <int dim, typename Test>
bool any_gauss_point(const Discretization<dim> &system, const int leaf, const Test &test)
{
  static const dealii::QGauss<dim> quadrature(2);
  const PatchGeometry<dim> geometry = system.forest.geometry(leaf);
  for (const Index &cell : system.tree.leaf(leaf).window.all_cells())
    for (const dealii::Point<dim> &in_cell : quadrature.get_points())
      if (system.active_cells(leaf)[lexicographic(dim, cell, 0, geometry.size - 1)] != 0 &&
          test(geometry.point(PatchGeometry<dim>::coordinates(cell) + in_cell)))
        return true;
  return false;
}

template <int dim>
void check_source(const Discretization<dim> &system, Warnings &warnings)
{
  const Expression *varying = system.problem.source.varying();
  if (varying == nullptr || system.problem.source.uses_solution())
    return;
  const auto source = [&](const int leaf, const dealii::Point<dim> &point) {
    return system.problem.source.on(system.tree.leaf(leaf).place.root)(point);
  };

  // A narrow peak shows at the Gauss points as its far tail. It is then much higher at the vertex of the largest load.
  constexpr double tail = 1e-3;
  double peak = 0;
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
  {
    const PatchLayout &layout = *system.tree.leaf(leaf).layout;
    const double *load = system.load[system.tree.leaf_nodes[leaf]];
    const double *largest = std::max_element(load, load + layout.vector_length,
                                             [](const double a, const double b) { return std::abs(a) < std::abs(b); });
    if (const double value = source(leaf, system.forest.geometry(leaf).vertex(layout.vertex_at(largest - load)));
        std::isfinite(value) && *largest != 0.)
      peak = std::max(peak, std::abs(value));
  }
  peak = global_maximum(peak, system.tree.communicator);

  if (!any_leaf(system.tree, [&](const int leaf) {
        return any_gauss_point(system, leaf,
                               [&](const auto &point) { return std::abs(source(leaf, point)) > tail * peak; });
      }))
    warnings.push_back(varying->name() +
                       " is all but zero at every quadrature point, so the source integrates to "
                       "nothing." +
                       refine_there);
}

template <int dim>
bool has_data(const Discretization<dim> &system,
              const int leaf,
              const unsigned int face,
              const BoundaryCondition &condition)
{
  const PatchTree::Node &node = system.tree.leaf(leaf);
  const PatchGeometry<dim> geometry = system.forest.geometry(leaf);
  if (condition.kind == BoundaryCondition::Kind::dirichlet)
  {
    const std::vector<Index> vertices = node.window.all_vertices(side_of_face(face));
    return std::any_of(vertices.begin(), vertices.end(),
                       [&](const Index &vertex) { return condition.value(geometry.vertex(vertex)) != 0.; });
  }
  const BoundaryTerms terms(*node.layout, geometry, system.active_cells(leaf), face, condition, nullptr, Slope::frozen);
  return std::any_of(terms.load.begin(), terms.load.end(), [](const auto &entry) { return entry.second != 0.; });
}

template <int dim>
void check_sampled_terms(const Discretization<dim> &system, Warnings &warnings)
{
  const Problem<dim> &problem = system.problem;
  if (problem.reaction.varying() != nullptr && !any_leaf(system.tree, [&](const int leaf) {
        const std::vector<double> reactions = system.coefficients(leaf).reactions;
        return std::any_of(reactions.begin(), reactions.end(), [](const double value) { return value != 0.; });
      }))
    warnings.push_back(problem.reaction.varying()->name() + " is zero at the centre of every cell." + refine_there);

  // A smooth formula may well vanish on a side. One with a condition was meant to switch something on.
  const std::vector<BoundaryCondition> &conditions = problem.conditions.conditions;
  for (int c = 0; c < static_cast<int>(conditions.size()); ++c)
  {
    const auto is_seen = [&](const int leaf) {
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (const auto *face = system.forest.boundary_face(leaf, f);
            face != nullptr && face->condition >= 0 && conditions[face->condition].name == conditions[c].name &&
            !conditions[face->condition].uses_solution() && has_data(system, leaf, f, conditions[face->condition]))
          return true;
      return false;
    };
    if (conditions[c].value.has_condition() && !conditions[c].uses_solution() && !any_leaf(system.tree, is_seen))
      warnings.push_back("The boundary condition on " + quote(conditions[c].name) +
                         " is zero wherever the mesh samples it." + refine_there);
  }
}

bool has_no_data(const DiscreteSystem &system)
{
  return !any_leaf(system.tree, [&](const int leaf) {
    const PatchTree::Node &node = system.tree.leaf(leaf);
    const double *u = system.solution[system.tree.leaf_nodes[leaf]];
    const double *load = system.load.or_null(system.tree.leaf_nodes[leaf]);
    return std::any_of(node.dirichlet->begin(), node.dirichlet->end(), [&](const int slot) { return u[slot] != 0.; }) ||
           (load != nullptr &&
            std::any_of(load, load + node.layout->vector_length, [](const double b) { return b != 0.; }));
  });
}
} // namespace

template <int dim>
std::vector<std::string> find_unseen_data(const Discretization<dim> &system)
{
  Warnings warnings;
  const DescribedInput *input = system.problem.described_input();
  if (input != nullptr && !input->file_cells.empty() && !system.problem.has_grid_of_file)
    check_file(system, input->file_cells, warnings);
  if (input != nullptr && input->jumps && !system.has_inactive_cells && system.contrast < 1. + 1e-12)
    warnings.push_back("The coefficient should jump, but is the same at the centre of every cell." + refine_there);
  if (const double imbalance = system.imbalance(); imbalance > FloatingRegions::negligible_imbalance)
    warnings.push_back(concatenate("The source and the Neumann data miss their balance by ", std::setprecision(2),
                                   100 * imbalance,
                                   " %, which the straight faces along a curved boundary can explain. "
                                   "That much was taken off the source."));
  check_source(system, warnings);
  check_sampled_terms(system, warnings);
  if (warnings.empty() && has_no_data(system))
    warnings.emplace_back("The source and all boundary data are zero, so u is 0 everywhere. Set a source, a boundary "
                          "condition or Upscaling/Directions.");
  return warnings;
}

template std::vector<std::string> find_unseen_data(const Discretization<2> &);
template std::vector<std::string> find_unseen_data(const Discretization<3> &);
} // namespace adafac::internal
