// The Preconditioner in programs that were not written for it, against direct solves and unpreconditioned CG.

#include "guest.h"
#include "random_mesh.h"

#include <adafac/preconditioner.h>

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/petsc_sparse_matrix.h>
#include <deal.II/lac/petsc_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace adafac::testing
{
namespace
{
template <typename Matrix, typename VectorType, typename Inverse>
unsigned int iterations_for(const Matrix &matrix, VectorType &solution, const VectorType &load, const Inverse &inverse)
{
  ReductionControl control(5000, 0., 1e-11);
  SolverCG<VectorType>(control).solve(matrix, solution, load, inverse);
  return control.last_step();
}

template <int dim>
unsigned int iterations_for(const AssembledProblem<dim> &problem, const Preconditioner<dim> &preconditioner)
{
  typename Preconditioner<dim>::Vector solution;
  solution.reinit(problem.load);
  const unsigned int iterations = iterations_for(problem.matrix, solution, problem.load, preconditioner);
  problem.constraints.set_zero(solution);
  solution -= problem.solve_directly();
  EXPECT_LT(solution.linfty_norm(), 1e-8);
  return iterations;
}

template <int dim>
void read_from_matrix(const Triangulation<dim> &mesh,
                      const unsigned int degree,
                      const double reaction,
                      const double robin)
{
  typename AssembledProblem<dim>::Data data;
  data.eps = [](const Point<dim> &point) { return point[0] > 0.5 && point[1] > 0.25 ? 1e4 : 1.; };
  data.eps_at_gauss_points = true;
  data.reaction = reaction;
  data.robin = robin;
  const AssembledProblem<dim> problem(mesh, FE_Q<dim>(degree), data);

  const Functions::ConstantFunction<dim> transfer(robin);
  typename Preconditioner<dim>::AdditionalData terms;
  terms.reaction = reaction;
  terms.robin[0] = &transfer;
  Preconditioner<dim> preconditioner;
  preconditioner.initialize(problem.dof_handler, problem.constraints, data.eps, terms);
  const unsigned int when_told = iterations_for(problem, preconditioner);
  preconditioner.initialize(problem.matrix, problem.dof_handler, problem.constraints);
  EXPECT_LE(iterations_for(problem, preconditioner), 3 * when_told)
    << dim << "D, Q" << degree << ", " << reaction << ", " << robin;
}

TEST(DropIn, ReadsEpsTheReactionAndRobinTermsFromTheMatrix)
{
  const auto mesh = random_mesh<2>(0, 0.);
  mesh->refine_global(3);
  refine_at_random(*mesh, 1);
  for (const unsigned int degree : {1, 2, 3})
    for (const auto &[reaction, robin] : {std::pair(0., 0.), std::pair(1e5, 0.), std::pair(0., 1e3)})
      read_from_matrix(*mesh, degree, reaction, robin);

  const auto space = random_mesh<3>(0, 0.);
  space->refine_global(1);
  read_from_matrix(*space, 2, 10., 0.);
  refine_at_random(*space, 1);
  read_from_matrix(*space, 1, 10., 0.);
}

TEST(DropIn, TakesEpsInAnyFormAndKeepsTheMesh)
{
  const auto mesh = random_mesh<2>(4, 0.);
  AssembledProblem<2>::Data data;
  data.eps = [](const Point<2> &) { return 7.; };
  const AssembledProblem<2> problem(*mesh, FE_Q<2>(2), data);
  Preconditioner<2> preconditioner;
  const auto iterations_with = [&](const AnyCoefficient<2> &eps) {
    preconditioner.initialize(problem.matrix, problem.dof_handler, problem.constraints, eps);
    return iterations_for(problem, preconditioner);
  };
  dealii::Vector<float> by_cell(mesh->n_active_cells());
  by_cell = 7.;
  const unsigned int wanted = iterations_with(7.);
  EXPECT_LT(wanted, 30U);
  EXPECT_EQ(iterations_with(by_cell), wanted);
  EXPECT_EQ(iterations_with(data.eps), wanted);
  EXPECT_EQ(iterations_with(Functions::ConstantFunction<2>(7.)), wanted);
  EXPECT_NE(message_of([&] { iterations_with(std::vector<double>(3, 1.)); }).find("3 values"), std::string::npos);
  EXPECT_NE(message_of([&] {
              iterations_with([](const Point<2> &point) { return point[0] > 0.3 ? 7e3 : 7.; });
            }).find("the matrix has about"),
            std::string::npos);

  // A short time step makes the mass dominate.
  iterations_with(7.);
  data.reaction = 1e7;
  AssembledProblem<2> step(*mesh, FE_Q<2>(2), data);
  Preconditioner<2>::AdditionalData again;
  again.reuse_mesh = true;
  preconditioner.initialize(step.matrix, problem.dof_handler, problem.constraints, 7., again);
  EXPECT_LT(iterations_for(step, preconditioner), 70U);
  EXPECT_NE(message_of([&] {
              preconditioner.initialize(step.matrix, step.dof_handler, step.constraints, again);
            }).find("reuse_mesh"),
            std::string::npos);

  data.reaction = -50.;
  const AssembledProblem<2> waves(*mesh, FE_Q<2>(2), data);
  EXPECT_NE(message_of([&] {
              preconditioner.initialize(waves.matrix, waves.dof_handler, waves.constraints);
            }).find("Helmholtz"),
            std::string::npos);
}

TEST(DropIn, FollowsAThinStripOfRefinement)
{
  const auto mesh = random_mesh<2>(0, 0.1);
  for (int step = 0; step < 7; ++step)
  {
    for (const auto &cell : mesh->active_cell_iterators())
      if (cell->is_locally_owned() && std::abs(cell->center().distance({0.1, 0.4}) - 0.35) < 0.6 * cell->diameter())
        cell->set_refine_flag();
    mesh->execute_coarsening_and_refinement();
  }
  AssembledProblem<2>::Data data;
  data.eps = [](const Point<2> &point) { return 2 + std::sin(9 * point[1]); };
  for (const unsigned int degree : {1, 2})
  {
    const AssembledProblem<2> problem(*mesh, FE_Q<2>(degree), data);
    Preconditioner<2> preconditioner;
    preconditioner.initialize(problem.matrix, problem.dof_handler, problem.constraints);
    EXPECT_LT(iterations_for(problem, preconditioner), 15 + 10 * degree);
  }
}

/// Elasticity if the element has several components, and otherwise Poisson's equation.
template <typename Matrix, typename VectorType>
void assemble_system(const DoFHandler<2> &dof_handler,
                     const AffineConstraints<double> &constraints,
                     Matrix &matrix,
                     VectorType &load)
{
  const FiniteElement<2> &element = dof_handler.get_fe();
  FEValues<2> values(element, QGauss<2>(element.degree + 1),
                     update_values | update_gradients | update_JxW_values | update_quadrature_points);
  std::vector<types::global_dof_index> dofs(element.n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      values.reinit(cell);
      FullMatrix<double> cell_matrix(dofs.size());
      dealii::Vector<double> cell_load(dofs.size());
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
        {
          const unsigned int a = element.system_to_component_index(i).first;
          cell_load(i) += std::sin(7 * values.quadrature_point(q)[0] + values.quadrature_point(q)[1]) *
                          values.shape_value(i, q) * values.JxW(q);
          for (const unsigned int j : values.dof_indices())
          {
            const unsigned int b = element.system_to_component_index(j).first;
            const Tensor<1, 2> &test = values.shape_grad(i, q);
            const Tensor<1, 2> &trial = values.shape_grad(j, q);
            const double coupling = element.n_components() == 2 ? test[a] * trial[b] + test[b] * trial[a] : 0.;
            cell_matrix(i, j) += ((a == b ? test * trial : 0.) + coupling) * values.JxW(q);
          }
        }
      cell->get_dof_indices(dofs);
      constraints.distribute_local_to_global(cell_matrix, cell_load, dofs, matrix, load);
    }
  matrix.compress(VectorOperation::add);
  load.compress(VectorOperation::add);
}

/// The unit square with hanging nodes, in the manner of step-6.
struct SerialProgram
{
  explicit SerialProgram(const FiniteElement<2> &element)
  {
    GridGenerator::subdivided_hyper_cube(mesh, 2, 0., 1., true);
    mesh.refine_global(3);
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->center().distance({0.5, 0.5}) < 0.3)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
    dof_handler.reinit(mesh);
    dof_handler.distribute_dofs(element);
    DoFRenumbering::component_wise(dof_handler);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  }

  void assemble()
  {
    constraints.close();
    DynamicSparsityPattern couplings(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
    pattern.copy_from(couplings);
    matrix.reinit(pattern);
    load.reinit(dof_handler.n_dofs());
    assemble_system(dof_handler, constraints, matrix, load);
  }

  unsigned int solve() const
  {
    Preconditioner<2> preconditioner;
    preconditioner.initialize(matrix, dof_handler, constraints);
    dealii::Vector<double> solution(load.size());
    dealii::Vector<double> wanted(load.size());
    const unsigned int iterations = iterations_for(matrix, solution, load, preconditioner);
    iterations_for(matrix, wanted, load, PreconditionIdentity());
    solution -= wanted;
    EXPECT_LT(solution.linfty_norm(), 1e-7 * wanted.linfty_norm());
    return iterations;
  }

  Triangulation<2> mesh;
  DoFHandler<2> dof_handler;
  AffineConstraints<double> constraints;
  SparsityPattern pattern;
  SparseMatrix<double> matrix;
  dealii::Vector<double> load;
};

TEST(DropIn, FindsDirichletValuesInTheMatrixForEachComponent)
{
  for (const unsigned int n_components : {1, 2})
  {
    SerialProgram program(FESystem<2>(FE_Q<2>(1), n_components));
    program.assemble();
    std::map<types::global_dof_index, double> values;
    for (unsigned int component = 0; component < n_components; ++component)
    {
      ComponentMask mask(n_components, false);
      mask.set(component, true);
      VectorTools::interpolate_boundary_values(program.dof_handler, 2 * component,
                                               Functions::ConstantFunction<2>(0.01, n_components), values, mask);
    }
    dealii::Vector<double> start(program.load.size());
    MatrixTools::apply_boundary_values(values, program.matrix, start, program.load);
    EXPECT_LT(program.solve(), n_components == 1 ? 20U : 45U);
  }
}

TEST(DropIn, TakesPeriodicSidesAndAMeanValue)
{
  for (const unsigned int degree : {1, 2})
    for (const bool is_periodic : {false, true})
    {
      SerialProgram program{FE_Q<2>(degree)};
      if (is_periodic)
        DoFTools::make_periodicity_constraints(program.dof_handler, 0, 1, 0, program.constraints);
      std::vector<types::global_dof_index> rim;
      for (const auto dof : DoFTools::extract_boundary_dofs(program.dof_handler, {}, {3}))
        if (!program.constraints.is_constrained(dof))
          rim.push_back(dof);
      program.constraints.add_line(rim[1]);
      for (const auto dof : rim)
        if (dof != rim[1])
          program.constraints.add_entry(rim[1], dof, -1.);
      program.assemble();
      EXPECT_LT(program.solve(), 30U) << degree << ", " << is_periodic;
    }
}

TEST(DropIn, RefusesOtherTies)
{
  SerialProgram program{FE_Q<2>(1)};
  program.constraints.add_line(3);
  program.constraints.add_entry(3, 40, 0.3);
  program.assemble();
  EXPECT_NE(message_of([&] { program.solve(); }).find("tied in another way"), std::string::npos);
}

TEST(DropIn, TakesOneBlockOfASystem)
{
  SerialProgram system(FESystem<2>(FE_DGQ<2>(0), 1, FE_Q<2>(2), 2));
  DoFTools::make_zero_boundary_constraints(system.dof_handler, system.constraints, ComponentMask({false, true, true}));
  system.assemble();
  const unsigned int first = system.mesh.n_active_cells();
  const unsigned int size = system.dof_handler.n_dofs() - first;
  DynamicSparsityPattern couplings(size);
  for (const auto &entry : system.matrix)
    if (entry.row() >= first && entry.column() >= first)
      couplings.add(entry.row() - first, entry.column() - first);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> block(pattern);
  for (const auto &entry : pattern)
    block.set(entry.row(), entry.column(), system.matrix(entry.row() + first, entry.column() + first));

  Preconditioner<2> preconditioner;
  EXPECT_NE(
    message_of([&] { preconditioner.initialize(block, system.dof_handler, system.constraints); }).find("components"),
    std::string::npos);
  Preconditioner<2>::AdditionalData data;
  data.components = ComponentMask({false, true, true});
  preconditioner.initialize(block, system.dof_handler, system.constraints, data);
  const dealii::Vector<double> load(system.load.begin() + first, system.load.end());
  dealii::Vector<double> solution(size);
  EXPECT_LT(iterations_for(block, solution, load, preconditioner), 30U);
}

/// In the manner of step-40, with periodic sides and hanging nodes on them.
template <typename Matrix, typename VectorType>
void solve_distributed()
{
  parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  GridGenerator::subdivided_hyper_cube(mesh, 2, 0., 1., true);
  std::vector<GridTools::PeriodicFacePair<Triangulation<2>::cell_iterator>> pairs;
  GridTools::collect_periodic_faces(mesh, 0, 1, 0, pairs);
  mesh.add_periodicity(pairs);
  mesh.refine_global(3);
  refine_at_random(mesh, 1);
  DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(FE_Q<2>(2));
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
  AffineConstraints<double> constraints;
  adafac::internal::reinit_constraints(constraints, owned, relevant);
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  std::vector<GridTools::PeriodicFacePair<DoFHandler<2>::cell_iterator>> faces;
  GridTools::collect_periodic_faces(dof_handler, 0, 1, 0, faces);
  DoFTools::make_periodicity_constraints<2, 2>(faces, constraints);
  DoFTools::make_zero_boundary_constraints(dof_handler, 2, constraints);
  constraints.close();

  DynamicSparsityPattern couplings(relevant);
  DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
  SparsityTools::distribute_sparsity_pattern(couplings, owned, MPI_COMM_WORLD, relevant);
  Matrix matrix;
  matrix.reinit(owned, owned, couplings, MPI_COMM_WORLD);
  VectorType load(owned, MPI_COMM_WORLD);
  VectorType solution(load);
  VectorType wanted(load);
  assemble_system(dof_handler, constraints, matrix, load);

  Preconditioner<2> preconditioner;
  preconditioner.initialize(matrix, dof_handler, constraints);
  EXPECT_LT(iterations_for(matrix, solution, load, preconditioner), 30U);
  iterations_for(matrix, wanted, load, PreconditionIdentity());
  solution -= wanted;
  EXPECT_LT(solution.linfty_norm(), 1e-7 * wanted.linfty_norm());
}

TEST(DropIn, TakesDistributedMatrices)
{
  solve_distributed<TrilinosWrappers::SparseMatrix, TrilinosWrappers::MPI::Vector>();
#ifdef DEAL_II_WITH_PETSC
  solve_distributed<PETScWrappers::MPI::SparseMatrix, PETScWrappers::MPI::Vector>();
#endif
}
} // namespace
} // namespace adafac::testing
