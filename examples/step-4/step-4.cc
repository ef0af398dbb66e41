// step-4: swapping the preconditioner of a parallel Q2 program. README.md has the introduction and the results.

#include <adafac/preconditioner.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/grid_refinement.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/error_estimator.h>

#include <iomanip>
#include <iostream>
#include <vector>

namespace
{
using namespace dealii;

// One quadrant of a ring conducts 1,000 times better than the other three.
class Conductivity : public Function<2>
{
public:
  double value(const Point<2> &point, const unsigned int /*component*/ = 0) const override
  {
    return point[0] > 0 && point[1] > 0 ? 1e3 : 1.;
  }
};

// The program owns the mesh, the DoFs, the matrix and the vectors. Only solve() knows of adafac.
class RingProblem
{
public:
  // Returns whether both preconditioners gave the same solution on every mesh.
  bool run()
  {
    GridGenerator::hyper_shell(triangulation, Point<2>(), 0.5, 1., 8);
    triangulation.refine_global(3);

    out << "   DoFs  iterations with AMG  with adafac\n";
    bool agree = true;
    for (int cycle = 0; cycle < 5; ++cycle)
    {
      if (cycle > 0)
        refine_grid();
      setup_system();
      assemble_system();
      agree = solve() && agree;
    }
    return agree;
  }

private:
  using VectorType = TrilinosWrappers::MPI::Vector;

  bool solve()
  {
    // This is how such a program usually solves.
    TrilinosWrappers::PreconditionAMG amg;
    TrilinosWrappers::PreconditionAMG::AdditionalData amg_data;
    amg_data.higher_order_elements = true;
    amg.initialize(system_matrix, amg_data);

    // adafac takes what the matrix was assembled from, in place of the matrix. It solves on the Q1 cells between the
    // support points of the element, and needs the mapping to place them on curved cells.
    adafac::Preconditioner<2> multigrid;
    adafac::Preconditioner<2>::AdditionalData data;
    data.mapping = &mapping;
    multigrid.initialize(dof_handler, constraints, conductivity, data);

    const auto solve_with = [&](const auto &preconditioner, const int column_width) {
      VectorType result(right_hand_side.locally_owned_elements(), MPI_COMM_WORLD);
      SolverControl control(1000, 1e-9 * right_hand_side.l2_norm());
      SolverCG<VectorType>(control).solve(system_matrix, result, right_hand_side, preconditioner);
      constraints.distribute(result);
      out << std::setw(column_width) << control.last_step();
      return result;
    };
    out << std::setw(7) << dof_handler.n_dofs();
    VectorType by_amg = solve_with(amg, 21);
    const VectorType by_adafac = solve_with(multigrid, 13);
    out << '\n';

    solution = by_adafac;
    by_amg -= by_adafac;
    return by_amg.l2_norm() < 1e-7 * by_adafac.l2_norm();
  }

  void setup_system()
  {
    dof_handler.distribute_dofs(element);
    const IndexSet &owned = dof_handler.locally_owned_dofs();
    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
    constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, relevant);
#else
    constraints.reinit(relevant);
#endif
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    DynamicSparsityPattern sparsity(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, sparsity, constraints, false);
    SparsityTools::distribute_sparsity_pattern(sparsity, owned, MPI_COMM_WORLD, relevant);
    system_matrix.reinit(owned, owned, sparsity, MPI_COMM_WORLD);
    right_hand_side.reinit(owned, MPI_COMM_WORLD);
    solution.reinit(owned, relevant, MPI_COMM_WORLD);
  }

  void assemble_system()
  {
    FEValues<2> values(mapping, element, QGauss<2>(element.degree + 1),
                       update_values | update_gradients | update_quadrature_points | update_JxW_values);
    std::vector<types::global_dof_index> dofs(element.n_dofs_per_cell());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        values.reinit(cell);
        FullMatrix<double> cell_matrix(dofs.size());
        Vector<double> cell_source(dofs.size());
        for (const unsigned int q : values.quadrature_point_indices())
        {
          const double eps = conductivity.value(values.quadrature_point(q));
          for (const unsigned int i : values.dof_indices())
          {
            cell_source(i) += values.shape_value(i, q) * values.JxW(q);
            for (const unsigned int j : values.dof_indices())
              cell_matrix(i, j) += eps * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
          }
        }
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(cell_matrix, cell_source, dofs, system_matrix, right_hand_side);
      }
    system_matrix.compress(VectorOperation::add);
    right_hand_side.compress(VectorOperation::add);
  }

  void refine_grid()
  {
    Vector<float> errors(triangulation.n_active_cells());
    KellyErrorEstimator<2>::estimate(mapping, dof_handler, QGauss<1>(element.degree + 1), {}, solution, errors);
    parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(triangulation, errors, 0.3, 0.03);
    triangulation.execute_coarsening_and_refinement();
  }

  const ConditionalOStream out{std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0};
  const Conductivity conductivity{};
  parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};
  const MappingQ<2> mapping{2};
  const FE_Q<2> element{2};
  DoFHandler<2> dof_handler{triangulation};
  AffineConstraints<double> constraints;
  TrilinosWrappers::SparseMatrix system_matrix;
  VectorType right_hand_side;
  VectorType solution;
};
} // namespace

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return RingProblem().run() ? 0 : 2;
}
