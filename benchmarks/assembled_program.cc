// A program with an assembled matrix, as deal.II's step-40: adafac against Trilinos AMG in several settings.

#include "users_program.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

#include <cmath>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace benchmark
{
/// All cells are cubes, so one element matrix serves them all.
template <int dim>
void assemble(const UsersProgram<dim> &program,
              TrilinosWrappers::SparseMatrix &matrix,
              TrilinosWrappers::MPI::Vector &load)
{
  const IndexSet &owned = program.dof_handler.locally_owned_dofs();
  DynamicSparsityPattern sparsity(program.relevant);
  DoFTools::make_sparsity_pattern(program.dof_handler, sparsity, program.constraints, false);
  SparsityTools::distribute_sparsity_pattern(sparsity, owned, MPI_COMM_WORLD, program.relevant);
  matrix.reinit(owned, owned, sparsity, MPI_COMM_WORLD);
  load.reinit(owned, MPI_COMM_WORLD);

  FEValues<dim> values(program.element, QGauss<dim>(program.element.degree + 1),
                       update_values | update_gradients | update_JxW_values);
  values.reinit(program.mesh.begin());
  std::vector<types::global_dof_index> dofs(values.dofs_per_cell);
  FullMatrix<double> unit_matrix(dofs.size());
  Vector<double> unit_load(dofs.size());
  for (const unsigned int q : values.quadrature_point_indices())
    for (const unsigned int i : values.dof_indices())
    {
      unit_load(i) += values.shape_value(i, q) * values.JxW(q);
      for (const unsigned int j : values.dof_indices())
        unit_matrix(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
    }

  FullMatrix<double> cell_matrix(unit_matrix);
  Vector<double> cell_load(unit_load);
  for (const auto &cell : program.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      const double width = cell->extent_in_direction(0);
      cell_matrix.equ(program.eps.value(cell->center()) * std::pow(width, dim - 2), unit_matrix);
      cell_load.equ(std::pow(width, dim), unit_load);
      cell->get_dof_indices(dofs);
      program.constraints.distribute_local_to_global(cell_matrix, cell_load, dofs, matrix, load);
    }
  matrix.compress(VectorOperation::add);
  load.compress(VectorOperation::add);
}

template <int dim>
void compare(const int degree, const int level, const int repeats)
{
  const UsersProgram<dim> program(degree, level, false);
  TrilinosWrappers::SparseMatrix matrix;
  TrilinosWrappers::MPI::Vector load;
  assemble(program, matrix, load);

  // deal.II's default, what its tutorials set for Q2, and Gauss-Seidel smoothing.
  std::map<std::string, TrilinosWrappers::PreconditionAMG::AdditionalData> settings;
  settings["default"].higher_order_elements = degree > 1;
  settings["threshold 0.02"] = settings["default"];
  settings["threshold 0.02"].aggregation_threshold = 0.02;
  settings["Gauss-Seidel"] = settings["default"];
  settings["Gauss-Seidel"].smoother_type = "symmetric Gauss-Seidel";
  settings["Gauss-Seidel"].smoother_sweeps = 1;

  for (int repeat = 0; repeat < repeats; ++repeat)
  {
    program.measure("adafac", matrix, load, [&] { return program.make_adafac(); });
    for (const auto &setting : settings)
      program.measure(setting.first, matrix, load, [&] {
        auto amg = std::make_unique<TrilinosWrappers::PreconditionAMG>();
        amg->initialize(matrix, setting.second);
        return amg;
      });
  }
}
} // namespace benchmark

int main(int argc, char **argv)
{
  return benchmark::run_from_command_line(argc, argv,
                                          [](const auto dim, const int degree, const int level, const int repeats) {
                                            benchmark::compare<dim.value>(degree, level, repeats);
                                          });
}
