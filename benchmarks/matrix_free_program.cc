// A matrix-free program, as deal.II's step-37: adafac against deal.II's multigrid with Chebyshev smoothing.

#include "users_program.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/matrix_free/operators.h>
#include <deal.II/multigrid/mg_coarse.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>

#include <algorithm>
#include <memory>
#include <optional>

namespace benchmark
{
template <typename Number>
using DistributedVector = LinearAlgebra::distributed::Vector<Number>;

/// The degree is chosen at run time, from the kernels that deal.II has compiled for each.
template <int dim, typename Number>
using Laplace = MatrixFreeOperators::LaplaceOperator<dim, -1, 0, 1, DistributedVector<Number>>;

template <typename Number, int dim>
std::shared_ptr<const MatrixFree<dim, Number>>
make_data(const UsersProgram<dim> &program, const AffineConstraints<double> &constraints, const unsigned int level)
{
  typename MatrixFree<dim, Number>::AdditionalData settings;
  settings.tasks_parallel_scheme = decltype(settings)::none;
  settings.mg_level = level;
  auto data = std::make_shared<MatrixFree<dim, Number>>();
  data->reinit(StaticMappingQ1<dim>::mapping, program.dof_handler, constraints, QGauss<1>(program.element.degree + 1),
               settings);
  return data;
}

/// A coarse cell that sampled its centre could be far too soft.
template <int dim>
double mean_eps(const Inclusion<dim> &eps, const typename DoFHandler<dim>::cell_iterator &cell)
{
  if (cell->level() >= Inclusion<dim>::resolving_level || !cell->has_children())
    return eps.value(cell->center());
  double sum = 0;
  for (const auto &child : cell->child_iterators())
    sum += mean_eps(eps, child);
  return sum / cell->n_children();
}

template <int dim, typename Number>
void set_eps(const UsersProgram<dim> &program, Laplace<dim, Number> &matrix)
{
  const MatrixFree<dim, Number> &data = *matrix.get_matrix_free();
  auto table = std::make_shared<Table<2, VectorizedArray<Number>>>(data.n_cell_batches(), 1);
  for (unsigned int batch = 0; batch < data.n_cell_batches(); ++batch)
    for (unsigned int lane = 0; lane < data.n_active_entries_per_cell_batch(batch); ++lane)
      (*table)(batch, 0)[lane] = mean_eps(program.eps, data.get_cell_iterator(batch, lane));
  matrix.set_coefficient(table);
}

/// LaplaceOperator::compute_diagonal() needs the degree at compile time.
template <int dim>
std::shared_ptr<DiagonalMatrix<DistributedVector<float>>> inverse_diagonal(Laplace<dim, float> &matrix)
{
  auto inverse = std::make_shared<DiagonalMatrix<DistributedVector<float>>>();
  DistributedVector<float> &entries = inverse->get_vector();
  matrix.initialize_dof_vector(entries);
  FEEvaluation<dim, -1, 0, 1, float> cell(*matrix.get_matrix_free());
  AlignedVector<VectorizedArray<float>> diagonal(cell.dofs_per_cell);
  for (unsigned int batch = 0; batch < matrix.get_matrix_free()->n_cell_batches(); ++batch)
  {
    cell.reinit(batch);
    for (unsigned int i = 0; i < cell.dofs_per_cell; ++i)
    {
      for (unsigned int j = 0; j < cell.dofs_per_cell; ++j)
        cell.begin_dof_values()[j] = i == j ? 1.F : 0.F;
      cell.evaluate(EvaluationFlags::gradients);
      for (unsigned int q = 0; q < cell.n_q_points; ++q)
        cell.submit_gradient((*matrix.get_coefficient())(batch, 0) * cell.get_gradient(q), q);
      cell.integrate(EvaluationFlags::gradients);
      diagonal[i] = cell.begin_dof_values()[i];
    }
    std::copy(diagonal.begin(), diagonal.end(), cell.begin_dof_values());
    cell.distribute_local_to_global(entries);
  }
  entries.compress(VectorOperation::add);
  for (float &entry : entries)
    entry = entry > 0 ? 1 / entry : 1;
  return inverse;
}

template <int dim>
class GeometricMultigrid
{
public:
  explicit GeometricMultigrid(UsersProgram<dim> &program)
  {
    DoFHandler<dim> &dof_handler = program.dof_handler;
    dof_handler.distribute_mg_dofs();
    const unsigned int finest = program.mesh.n_global_levels() - 1;
    constrained_dofs.initialize(dof_handler);
    constrained_dofs.make_zero_boundary_constraints(dof_handler, {0});
    matrices.resize(0, finest);
    interfaces.resize(0, finest);
    MGLevelObject<typename Smoother::AdditionalData> smoothing(0, finest);
    for (unsigned int level = 0; level <= finest; ++level)
    {
      AffineConstraints<double> boundary;
      adafac::internal::reinit_constraints(boundary, dof_handler.locally_owned_mg_dofs(level),
                                           DoFTools::extract_locally_relevant_level_dofs(dof_handler, level));
      for (const auto dof : constrained_dofs.get_boundary_indices(level))
        boundary.add_line(dof);
      boundary.close();
      matrices[level].initialize(make_data<float>(program, boundary, level), constrained_dofs, level);
      set_eps(program, matrices[level]);
      interfaces[level].initialize(matrices[level]);
      smoothing[level].smoothing_range = level > 0 ? 15. : 1e-3;
      smoothing[level].degree = level > 0 ? 5 : numbers::invalid_unsigned_int;
      smoothing[level].eig_cg_n_iterations = level > 0 ? 10 : matrices[0].m();
      smoothing[level].preconditioner = inverse_diagonal(matrices[level]);
    }
    transfer.initialize_constraints(constrained_dofs);
    transfer.build(dof_handler);
    smoother.initialize(matrices, smoothing);
    coarse.initialize(smoother);
    wrapped_matrices.initialize(matrices);
    wrapped_interfaces.initialize(interfaces);
    multigrid.emplace(wrapped_matrices, coarse, transfer, smoother, smoother);
    multigrid->set_edge_matrices(wrapped_interfaces, wrapped_interfaces);
    cycle.emplace(dof_handler, *multigrid, transfer);
  }

  void vmult(DistributedVector<double> &dst, const DistributedVector<double> &src) const { cycle->vmult(dst, src); }

private:
  using LevelVector = DistributedVector<float>;
  using Smoother = PreconditionChebyshev<Laplace<dim, float>, LevelVector>;

  MGConstrainedDoFs constrained_dofs;
  MGLevelObject<Laplace<dim, float>> matrices;
  MGLevelObject<MatrixFreeOperators::MGInterfaceOperator<Laplace<dim, float>>> interfaces;
  MGTransferMatrixFree<dim, float> transfer;
  mg::SmootherRelaxation<Smoother, LevelVector> smoother;
  MGCoarseGridApplySmoother<LevelVector> coarse;
  mg::Matrix<LevelVector> wrapped_matrices;
  mg::Matrix<LevelVector> wrapped_interfaces;
  std::optional<Multigrid<LevelVector>> multigrid;
  std::optional<PreconditionMG<dim, LevelVector, MGTransferMatrixFree<dim, float>>> cycle;
};

template <int dim>
void compare(const int degree, const int level, const int repeats)
{
  UsersProgram<dim> program(degree, level, true);
  Laplace<dim, double> matrix;
  matrix.initialize(make_data<double>(program, program.constraints, numbers::invalid_unsigned_int));
  set_eps(program, matrix);

  DistributedVector<double> load;
  matrix.initialize_dof_vector(load);
  FEEvaluation<dim, -1> source(*matrix.get_matrix_free());
  for (unsigned int batch = 0; batch < matrix.get_matrix_free()->n_cell_batches(); ++batch)
  {
    source.reinit(batch);
    for (unsigned int q = 0; q < source.n_q_points; ++q)
      source.submit_value(make_vectorized_array(1.), q);
    source.integrate_scatter(EvaluationFlags::values, load);
  }
  load.compress(VectorOperation::add);

  for (int repeat = 0; repeat < repeats; ++repeat)
  {
    program.measure("adafac", matrix, load, [&] { return program.make_adafac(); });
    program.measure("Chebyshev", matrix, load, [&] { return std::make_unique<GeometricMultigrid<dim>>(program); });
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
