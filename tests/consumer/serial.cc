// A program in the manner of deal.II's step-3: it never starts MPI.

#include <adafac/preconditioner.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <cmath>
#include <map>

using namespace dealii;

/// Whether a few iterations find u = 1 from its values on one side.
bool solves(const unsigned int coarse_cells, const unsigned int level)
{
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, coarse_cells, 0., 1., true);
  mesh.refine_global(level);
  DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(FE_Q<2>(1));
  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  MatrixCreator::create_laplace_matrix(dof_handler, QGauss<2>(2), matrix);

  Vector<double> solution(dof_handler.n_dofs());
  Vector<double> load(dof_handler.n_dofs());
  std::map<types::global_dof_index, double> values;
  VectorTools::interpolate_boundary_values(dof_handler, 0, Functions::ConstantFunction<2>(1.), values);
  MatrixTools::apply_boundary_values(values, matrix, solution, load);

  adafac::Preconditioner<2> preconditioner;
  preconditioner.initialize(matrix, dof_handler, AffineConstraints<double>());
  SolverControl control(20, 1e-10);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, preconditioner);
  solution.add(-1.);
  return solution.linfty_norm() < 1e-8;
}

int main()
{
  return solves(1, 6) && solves(70, 1) ? 0 : 1;
}
