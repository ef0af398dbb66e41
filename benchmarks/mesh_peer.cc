// What a deal.II user would write for a mesh from Gmsh, in the manner of step-6: GridIn, FE_Q(1), CG with Trilinos's
// AMG and DataOut. eps is 1 on the material 1 and 100 on the others, and u is 1 on the boundary 1 and 0 on the
// boundary 2.
//
//     mesh_peer dimension mesh.msh solution.vtu

#include <deal.II/base/function.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/base/utilities.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <fstream>
#include <iostream>
#include <string>
#include <vector>

namespace
{
using namespace dealii;

/// Returns the number of iterations.
template <int dim>
unsigned int solve(const DoFHandler<dim> &dof_handler, Vector<double> &solution)
{
  AffineConstraints<double> constraints;
  VectorTools::interpolate_boundary_values(dof_handler, 1, Functions::ConstantFunction<dim>(1.), constraints);
  VectorTools::interpolate_boundary_values(dof_handler, 2, Functions::ZeroFunction<dim>(), constraints);
  constraints.close();

  TrilinosWrappers::SparseMatrix matrix;
  {
    DynamicSparsityPattern pattern(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    matrix.reinit(pattern);
  }
  Vector<double> load(dof_handler.n_dofs());
  FEValues<dim> values(dof_handler.get_fe(), QGauss<dim>(2), update_gradients | update_JxW_values);
  FullMatrix<double> cell_matrix(values.dofs_per_cell);
  const Vector<double> cell_load(values.dofs_per_cell);
  std::vector<types::global_dof_index> dofs(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    cell_matrix = 0.;
    const double eps = cell->material_id() == 1 ? 1. : 100.;
    for (const unsigned int q : values.quadrature_point_indices())
      for (const unsigned int i : values.dof_indices())
        for (const unsigned int j : values.dof_indices())
          cell_matrix(i, j) += eps * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
    cell->get_dof_indices(dofs);
    constraints.distribute_local_to_global(cell_matrix, cell_load, dofs, matrix, load);
  }
  matrix.compress(VectorOperation::add);

  TrilinosWrappers::PreconditionAMG amg;
  amg.initialize(matrix);
  SolverControl control(1000, 1e-8 * load.l2_norm());
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, amg);
  constraints.distribute(solution);
  return control.last_step();
}

template <int dim>
void run(const std::string &mesh_file, const std::string &output_file)
{
  Triangulation<dim> mesh;
  std::ifstream input(mesh_file);
  GridIn<dim>(mesh).read_msh(input);
  DoFHandler<dim> dof_handler(mesh);
  dof_handler.distribute_dofs(FE_Q<dim>(1));
  Vector<double> solution(dof_handler.n_dofs());
  const unsigned int iterations = solve(dof_handler, solution);

  DataOut<dim> data_out;
  DataOutBase::VtkFlags flags;
  flags.compression_level = decltype(flags.compression_level)::best_speed;
  data_out.set_flags(flags);
  data_out.add_data_vector(dof_handler, solution, "solution");
  data_out.build_patches();
  std::ofstream output(output_file);
  data_out.write_vtu(output);

  Utilities::System::MemoryStats memory{};
  Utilities::System::get_memory_stats(memory);
  std::cout << R"({"cells": )" << mesh.n_active_cells() << R"(, "cycles": )" << iterations << R"(, "mean": )"
            << solution.mean_value() << R"(, "peak_memory_bytes": )" << 1024 * memory.VmHWM << "}\n";
}
} // namespace

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  if (argc != 4)
  {
    std::cerr << "Usage: mesh_peer dimension mesh.msh solution.vtu\n";
    return 1;
  }
  (std::string(argv[1]) == "2" ? run<2> : run<3>)(argv[2], argv[3]);
}
