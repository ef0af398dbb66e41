#include "base/parallel.h"
#include "results/results.h"
#include "tree/hanging_vertices.h"

#include <deal.II/base/quadrature_lib.h>

#include <map>
#include <optional>
#include <string>
#include <vector>

// The residual at a Dirichlet vertex is the flux around it, through all faces that meet there. Each face first gets
// what the gradient of u sends through it, which is exact for a linear u. They share the rest equally.
namespace adafac::internal
{
namespace
{
/// Integrates -eps du/dn over a face of a patch, and takes each vertex's part of that off its residual.
template <int dim>
double take_gradient_flux(const PatchCoefficients<dim> &coefficients,
                          const WeakForm<dim> &form,
                          const Window &window,
                          const unsigned int face,
                          const double *u,
                          const Scratch &residual)
{
  using Shapes = dealii::GeometryInfo<dim>;
  static const dealii::QGauss<dim - 1> quadrature(2);
  const PatchLayout &layout = coefficients.layout;
  const PatchGeometry<dim> &geometry = coefficients.geometry;
  const int normal = static_cast<int>(face / 2);

  double total = 0;
  for (const Index &cell : window.cells_along(face))
    for (unsigned int q = 0; q < quadrature.size() && coefficients.is_active(layout.cell_number(cell)); ++q)
    {
      dealii::Point<dim> in_cell;
      for (int axis = 0, j = 0; axis < dim; ++axis)
        in_cell[axis] = axis == normal ? face % 2 : quadrature.point(q)[j++];
      const dealii::Point<dim> at = PatchGeometry<dim>::coordinates(cell) + in_cell;

      const auto slots = corner_slots<dim>(layout, cell);
      dealii::Tensor<1, dim> differences;
      for (unsigned int c = 0; c < slots.size(); ++c)
        differences += (u[slots[c]] - u[slots[0]]) * Shapes::d_linear_shape_function_gradient(in_cell, c);
      const dealii::Tensor<1, dim> term =
        form.gradient_term(coefficients.at(layout.cell_number(cell), geometry.point(at)),
                           dealii::invert(geometry.tangents(at)) * differences);
      const double flux = (face % 2 == 0 ? 1. : -1.) * quadrature.weight(q) * geometry.weight(geometry.point(at)) *
                          (term * geometry.face_vector(at, normal));

      total += flux;
      for (unsigned int c = 0; c < slots.size(); ++c)
        residual[slots[c]] -= flux * Shapes::d_linear_shape_function(in_cell, c);
    }
  return total;
}

template <int dim>
void share_residual(const Forest<dim> &forest,
                    const PatchTree::Node &node,
                    const double *residual,
                    std::vector<double> &by_label)
{
  if (!forest.touches_dirichlet(node.place.root))
    return;
  for (const Index &side : node.layout->directions)
  {
    const auto &faces = forest.dirichlet_faces(node.place, node.window, side);
    if (faces.empty())
      continue;
    double sum = 0;
    for (const Index &vertex : node.window.inner_vertices(side))
      if (!node.is_hanging(node.layout->part_of(vertex)))
        sum += residual[node.layout->vertex_slot(vertex)];
    for (const BoundaryConditions::Face *face : faces)
      by_label[face->label] += sum / static_cast<double>(faces.size());
  }
}
} // namespace

template <int dim>
std::map<std::string, double> boundary_fluxes(const Discretization<dim> &system)
{
  const PatchTree &tree = system.tree;
  const BoundaryConditions &conditions = system.problem.conditions;
  std::vector<double> sums(conditions.labels.size());
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const int n = tree.leaf_nodes[leaf];
    const PatchTree::Node &node = tree.nodes[n];
    for (const auto &[face, terms] : system.boundary_terms(leaf))
      sums[face->label] += terms.outward_flux(system.solution[n]);
    if (node.dirichlet->empty() && node.hanging == 0)
      continue;

    const Scratch residual(node.layout->vector_length);
    system.residual(n, system.solution, residual);
    std::optional<PatchCoefficients<dim>> coefficients;
    for (unsigned int f = 0; f < 2 * dim; ++f)
      if (const auto *face = system.forest.boundary_face(leaf, f); face != nullptr && conditions.is_dirichlet(*face))
      {
        if (!coefficients)
          coefficients.emplace(system.coefficients(leaf));
        sums[face->label] +=
          take_gradient_flux(*coefficients, system.weak_form(), node.window, f, system.solution[n], residual);
      }

    share_residual(system.forest, node, residual, sums);
    if (node.hanging != 0)
    {
      const Scratch coarse(node.transfer->coarse.vector_length, 0.);
      distribute_hanging(node, residual, coarse);
      share_residual(system.forest, tree.nodes[node.parent], coarse, sums);
    }
  }
  global_sum(sums, tree.communicator);

  std::map<std::string, double> by_label;
  for (std::size_t label = 0; label < sums.size(); ++label)
    by_label[conditions.labels[label]] = sums[label];
  return by_label;
}

template std::map<std::string, double> boundary_fluxes(const Discretization<2> &);
template std::map<std::string, double> boundary_fluxes(const Discretization<3> &);
} // namespace adafac::internal
