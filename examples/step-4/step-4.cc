// step-4: swapping the preconditioner of a parallel Q2 program. README.md has the introduction and the results.

// The headers of step-3, and those for a curved mapping, adaptive refinement and Trilinos' AMG.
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
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/error_estimator.h>

#include <iomanip>
#include <iostream>
#include <vector>

namespace
{
using namespace dealii;

// The material
//
// step-3 wrote its coefficient for adafac. A program that exists already has a dealii::Function instead, and evaluates
// it at its Gauss points. adafac accepts that too, and samples the same points.
//
// One quadrant of a ring conducts 1,000 times better than the other three.
class Conductivity : public Function<2>
{
public:
  double value(const Point<2> &point, const unsigned int /*component*/ = 0) const override
  {
    return point[0] > 0 && point[1] > 0 ? 1e3 : 1.;
  }
};

// The program
//
// As in step-3, it owns the mesh, the DoFs, the matrix and the vectors. What is new is what such programs usually have:
// an element of degree 2, curved cells, Dirichlet values, and a mesh that changes. Only solve() knows of adafac.
class RingProblem
{
public:
  // The usual adaptive loop, over five meshes. Returns whether both preconditioners gave the same solution on each.
  bool run()
  {
    // With eight coarse cells, the edges of the quadrant are edges of the mesh. The generator attaches a manifold, so
    // that refinement follows the circles.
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
    output_results();
    return agree;
  }

private:
  // The preconditioner reads and writes the owned entries in place, so Trilinos' vectors need no copy.
  using VectorType = TrilinosWrappers::MPI::Vector;

  // Solving twice
  //
  // Each mesh is solved with both preconditioners, on the same matrix and to the same tolerance. This is the way to try
  // adafac in a program of your own: the old solver stays until the new one has proved itself.
  bool solve()
  {
    // This is how such a program usually solves. AMG gets the matrix, and guesses its coarse levels from the entries.
    TrilinosWrappers::PreconditionAMG amg;
    TrilinosWrappers::PreconditionAMG::AdditionalData amg_data;

    // Without this hint, the comparison would be unfair to AMG on a Q2 matrix.
    amg_data.higher_order_elements = true;
    amg.initialize(system_matrix, amg_data);

    // adafac gets what the matrix was assembled from instead. It does not work on the Q2 operator itself, but cuts each
    // cell at the support points of the element:
    //
    //    o---o---o
    //    |   |   |      One Q2 cell has the same nine unknowns
    //    o---o---o      as four Q1 cells.
    //    |   |   |
    //    o---o---o
    //
    // The two operators differ by a factor that does not depend on the mesh, and CG makes up for it. That is why it
    // takes more iterations here than in step-3, where they were the same.
    adafac::Preconditioner<2> multigrid;
    adafac::Preconditioner<2>::AdditionalData data;

    // The mapping tells where the support points lie on a curved cell.
    data.mapping = &mapping;

    // The object keeps no reference to its arguments, and does not notice a new mesh. So it is built anew for each.
    multigrid.initialize(dof_handler, constraints, conductivity, data);

    // The lambda is generic because both preconditioners have the same interface. Nothing else changes between them.
    const auto solve_with = [&](const auto &preconditioner, const int column_width) {
      // Both start from zero, so that the counts can be compared.
      VectorType result(right_hand_side.locally_owned_elements(), MPI_COMM_WORLD);
      SolverControl control(1000, 1e-9 * right_hand_side.l2_norm());
      SolverCG<VectorType>(control).solve(system_matrix, result, right_hand_side, preconditioner);

      // Neither preconditioner sets the constrained DoFs. That stays our job, as in any deal.II program.
      constraints.distribute(result);
      out << std::setw(column_width) << control.last_step();
      return result;
    };
    out << std::setw(7) << dof_handler.n_dofs();
    VectorType by_amg = solve_with(amg, 21);
    const VectorType by_adafac = solve_with(multigrid, 13);
    out << '\n';

    // A preconditioner changes the way to the solution, but never the solution. Even one that had been told of a wrong
    // eps would only be slow. The two results must thus agree to about the tolerance.
    solution = by_adafac;
    by_amg -= by_adafac;
    return by_amg.l2_norm() < 1e-7 * by_adafac.l2_norm();
  }

  // The rest is plain deal.II
  //
  // This is step-3's function, but it runs once for each mesh, so it clears the constraints first.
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

    // Hanging nodes and Dirichlet values go into one object. adafac tells them apart by itself, and refuses other
    // constraints, such as periodic ones.
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    // Constrained rows keep only their diagonal. adafac gives them a Jacobi step, so their values do no harm.
    DynamicSparsityPattern sparsity(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, sparsity, constraints, false);
    SparsityTools::distribute_sparsity_pattern(sparsity, owned, MPI_COMM_WORLD, relevant);
    system_matrix.reinit(owned, owned, sparsity, MPI_COMM_WORLD);
    right_hand_side.reinit(owned, MPI_COMM_WORLD);

    // The error estimator reads across the borders between ranks, so this vector has ghosts.
    solution.reinit(owned, relevant, MPI_COMM_WORLD);
  }

  // The matrix of -div(eps grad u) = 1. Unlike step-3, it evaluates eps at each Gauss point. adafac expects
  // QGauss(degree + 1) here, and gives each of its Q1 cells the mean of the nearest points.
  void assemble_system()
  {
    // The mapping must be the one that the preconditioner gets, or the two would see different cells.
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
          // The interface lies on edges, so all Gauss points of a cell agree. With a smooth eps they would not, and the
          // mean would be one more small difference for CG to make up.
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

  // Kelly's indicator marks three cells in ten. They gather where u bends most, and make hanging nodes of degree 2,
  // which the preconditioner has to follow.
  void refine_grid()
  {
    Vector<float> errors(triangulation.n_active_cells());
    KellyErrorEstimator<2>::estimate(mapping, dof_handler, QGauss<1>(element.degree + 1), {}, solution, errors);

    // Kelly's indicator does not know eps. It takes the kink at the interface for an error, and spends cells there that
    // the estimator of step-1 would save.
    parallel::distributed::GridRefinement::refine_and_coarsen_fixed_number(triangulation, errors, 0.3, 0.03);
    triangulation.execute_coarsening_and_refinement();
  }

  // As in step-3.
  void output_results() const
  {
    Vector<float> eps(triangulation.n_active_cells());
    Vector<float> levels(triangulation.n_active_cells());
    for (const auto &cell : triangulation.active_cell_iterators())
    {
      eps[cell->active_cell_index()] = static_cast<float>(conductivity.value(cell->center()));
      levels[cell->active_cell_index()] = static_cast<float>(cell->level());
    }
    DataOut<2> data_out;
    data_out.attach_dof_handler(dof_handler);
    data_out.add_data_vector(solution, "solution");
    data_out.add_data_vector(eps, "coefficient");
    data_out.add_data_vector(levels, "level");
    data_out.build_patches(mapping);
    data_out.write_vtu_in_parallel("step-4.vtu", MPI_COMM_WORLD);
  }

  const ConditionalOStream out{std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0};
  const Conductivity conductivity{};
  parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};

  // The mapping has the degree of the element, so that the error of the boundary does not spoil that of the solution.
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
