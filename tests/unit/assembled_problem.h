#pragma once

#include "base/deal_ii_versions.h"

#include <adafac/coefficient.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <cmath>
#include <functional>
#include <map>
#include <random>
#include <vector>

namespace adafac::testing
{
/// A box of 2^dim skewed cells, each with its vertices numbered in a random rotation. xmin has the boundary id 1.
template <int dim>
void make_twisted_mesh(dealii::Triangulation<dim> &mesh, const unsigned int seed, const double skew)
{
  std::mt19937 random(seed);
  dealii::Triangulation<dim> regular;
  dealii::GridGenerator::subdivided_hyper_cube(regular, 2);
  std::vector<dealii::Point<dim>> vertices = regular.get_vertices();
  for (dealii::Point<dim> &vertex : vertices)
    for (int axis = 0; axis < dim; ++axis)
      vertex[axis] += vertex[axis] == 0.5 ? skew * std::uniform_real_distribution<double>(-1., 1.)(random) : 0.;

  std::vector<dealii::CellData<dim>> cells;
  for (const auto &cell : regular.active_cell_iterators())
  {
    std::vector<unsigned int> corners;
    for (const unsigned int v : cell->vertex_indices())
      corners.push_back(cell->vertex_index(v));
    for (int turn = 0; turn < 5 && skew > 0.; ++turn)
    {
      const unsigned int a = random() % dim;
      const unsigned int b = (a + 1) % dim;
      const std::vector<unsigned int> before = corners;
      for (unsigned int v = 0; v < corners.size(); ++v)
        corners[v] = before[(v & ~(1U << a | 1U << b)) | (v >> b & 1U) << a | (~v >> a & 1U) << b];
    }
    cells.emplace_back().vertices = corners;
  }
  dealii::GridTools::consistently_order_cells(cells);
  mesh.create_triangulation(vertices, cells, {});
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary() && face->center()[0] < 1e-12)
      face->set_boundary_id(1);
}

template <int dim>
struct Inclusion : Coefficient<dim>
{
  static double at(const dealii::Point<dim> &point)
  {
    return (point[0] + 0.6 * point[1] > 0.713 ? 300. : 1.) * (2 + std::sin(9 * point[dim - 1]));
  }
  double value(const Sample<dim> &sample) const override { return at(sample.point); }
};

/// -div(eps grad u) + c u = f, assembled with FEValues alone.
template <int dim>
struct AssembledProblem
{
  using Vector = dealii::LinearAlgebra::distributed::Vector<double>;
  using Function = std::function<double(const dealii::Point<dim> &)>;

  struct Data
  {
    Function eps = Inclusion<dim>::at;

    /// Multiplies eps.
    dealii::Tensor<2, dim> tensor = dealii::unit_symmetric_tensor<dim>();

    double reaction = 0;
    Function varying_reaction = [](const dealii::Point<dim> &) { return 0.; };

    /// The a of a Robin condition on the boundary 0.
    double robin = 0;

    unsigned int mapping_degree = 1;

    /// Otherwise eps is taken at the centres of equal Q1 cells.
    bool eps_at_gauss_points = false;

    Function source = [](const dealii::Point<dim> &point) { return 1 + point[0]; };

    /// Not a number where the solution is free.
    Function prescribed = [](const dealii::Point<dim> &point) { return point[0] < 1e-12 ? point[1] : NAN; };
  };

  AssembledProblem(const dealii::Triangulation<dim> &mesh, const dealii::FiniteElement<dim> &element, const Data &data)
    : dof_handler(mesh)
  {
    using namespace dealii;
    dof_handler.distribute_dofs(element);
    const IndexSet &owned = dof_handler.locally_owned_dofs();
    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
    internal::reinit_constraints(constraints, owned, relevant);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    const MappingQ<dim> mapping(data.mapping_degree);
#if DEAL_II_VERSION_GTE(9, 5, 0)
    points = DoFTools::map_dofs_to_support_points(mapping, dof_handler);
#else
    DoFTools::map_dofs_to_support_points(mapping, dof_handler, points);
#endif
    for (const auto &[dof, point] : points)
      if (!constraints.is_constrained(dof) && !std::isnan(data.prescribed(point)))
      {
        constraints.add_line(dof);
        constraints.set_inhomogeneity(dof, data.prescribed(point));
      }
    constraints.close();

    DynamicSparsityPattern sparsity(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, sparsity, constraints, false);
    SparsityTools::distribute_sparsity_pattern(sparsity, owned, mesh.get_communicator(), relevant);
    matrix.reinit(owned, owned, sparsity, mesh.get_communicator());
    load.reinit(owned, relevant, mesh.get_communicator());

    FEFaceValues<dim> face_values(mapping, element, QGauss<dim - 1>(element.degree + 1),
                                  update_values | update_JxW_values);
    FEValues<dim> values(mapping, element,
                         data.eps_at_gauss_points ? Quadrature<dim>(QGauss<dim>(element.degree + 1))
                                                  : QIterated<dim>(QGauss<1>(2), element.degree),
                         update_values | update_gradients | update_JxW_values | update_quadrature_points);
    std::vector<types::global_dof_index> dofs(element.n_dofs_per_cell());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        values.reinit(cell);
        FullMatrix<double> cell_matrix(dofs.size());
        dealii::Vector<double> cell_load(dofs.size());
        for (const unsigned int q : values.quadrature_point_indices())
        {
          Point<dim> centre = values.get_quadrature().point(q);
          for (int axis = 0; axis < dim; ++axis)
            centre[axis] = (std::floor(centre[axis] * element.degree) + 0.5) / element.degree;
          const double eps_here = data.eps(
            data.eps_at_gauss_points ? values.quadrature_point(q) : mapping.transform_unit_to_real_cell(cell, centre));
          const double reaction = data.reaction + data.varying_reaction(values.quadrature_point(q));
          for (const unsigned int i : values.dof_indices())
          {
            cell_load(i) += data.source(values.quadrature_point(q)) * values.shape_value(i, q) * values.JxW(q);
            for (unsigned int j = 0; j < dofs.size() && values.shape_value(i, q) != 0.; ++j)
              cell_matrix(i, j) += (eps_here * values.shape_grad(i, q) * (data.tensor * values.shape_grad(j, q)) +
                                    reaction * values.shape_value(i, q) * values.shape_value(j, q)) *
                                   values.JxW(q);
          }
        }
        for (const auto &face : cell->face_iterators())
          if (data.robin != 0. && face->boundary_id() == 0)
          {
            face_values.reinit(cell, face);
            for (const unsigned int q : face_values.quadrature_point_indices())
              for (const unsigned int i : values.dof_indices())
                for (const unsigned int j : values.dof_indices())
                  cell_matrix(i, j) +=
                    data.robin * face_values.shape_value(i, q) * face_values.shape_value(j, q) * face_values.JxW(q);
          }
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(cell_matrix, cell_load, dofs, matrix, load);
      }
    matrix.compress(VectorOperation::add);
    load.compress(VectorOperation::add);
  }

  /// Zero at the constrained DoFs.
  Vector solve_directly() const
  {
    Vector solution;
    solution.reinit(load);
    dealii::SolverControl control;
    dealii::TrilinosWrappers::SolverDirect(control).solve(matrix, solution, load);
    constraints.set_zero(solution);
    return solution;
  }

  dealii::DoFHandler<dim> dof_handler;
  std::map<dealii::types::global_dof_index, dealii::Point<dim>> points;
  dealii::AffineConstraints<double> constraints;
  dealii::TrilinosWrappers::SparseMatrix matrix;
  Vector load;
};
} // namespace adafac::testing
