// step-3: implicit heat conduction in an ordinary deal.II program. README.md has the introduction and the results.

#include <adafac/preconditioner.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <vector>

namespace
{
using namespace dealii;

// A disc that conducts 10,000 times better than the plate around it. The matrix and the preconditioner both use it.
class Conductivity : public adafac::Coefficient<2>
{
public:
  static inline const Point<2> centre{0.6, 0.5};
  static constexpr double radius = 0.2;

  double value(const adafac::Sample<2> &sample) const override
  {
    return sample.point.distance(centre) < radius ? 1e4 : 1.;
  }
};

class HeatEquation
{
public:
  // Returns whether the heat balance held and CG stayed quick.
  bool run()
  {
    make_grid();
    setup_system();
    assemble_system();
    return step_through_time();
  }

private:
  using VectorType = adafac::Preconditioner<2>::Vector;
  static constexpr double time_step = 0.02;

  // Nothing in the next three functions knows of adafac: plain FE_Q(1), hanging nodes, and no multigrid levels.
  void make_grid()
  {
    GridGenerator::hyper_cube(triangulation);
    triangulation.refine_global(6);
    for (int step = 0; step < 3; ++step)
    {
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned() &&
            std::abs(cell->center().distance(Conductivity::centre) - Conductivity::radius) < cell->diameter())
          cell->set_refine_flag();
      triangulation.execute_coarsening_and_refinement();
    }
  }

  void setup_system()
  {
    dof_handler.distribute_dofs(element);
    const IndexSet &owned = dof_handler.locally_owned_dofs();
    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, relevant);
#else
    constraints.reinit(relevant);
#endif
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    constraints.close();

    DynamicSparsityPattern sparsity(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, sparsity, constraints, false);
    SparsityTools::distribute_sparsity_pattern(sparsity, owned, MPI_COMM_WORLD, relevant);
    system_matrix.reinit(owned, owned, sparsity, MPI_COMM_WORLD);
    mass_matrix.reinit(system_matrix);
    heating.reinit(owned, relevant, MPI_COMM_WORLD);
  }

  // Backward Euler: (M / dt + A) u_new = M u_old / dt + f. The plate is insulated, and its left quarter is heated.
  void assemble_system()
  {
    FEValues<2> values(element, QGauss<2>(2), update_values | update_gradients | update_JxW_values);
    std::vector<types::global_dof_index> dofs(4);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        values.reinit(cell);
        const double eps = conductivity.value({cell->center()});
        FullMatrix<double> stiffness(4);
        FullMatrix<double> mass(4);
        Vector<double> source(4);
        for (const unsigned int q : values.quadrature_point_indices())
          for (const unsigned int i : values.dof_indices())
          {
            source(i) += (cell->center()[0] < 0.25 ? 4. : 0.) * values.shape_value(i, q) * values.JxW(q);
            for (const unsigned int j : values.dof_indices())
            {
              stiffness(i, j) += eps * values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              mass(i, j) += values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q);
            }
          }
        stiffness.add(1. / time_step, mass);
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(stiffness, source, dofs, system_matrix, heating);
        constraints.distribute_local_to_global(mass, dofs, mass_matrix);
      }
    system_matrix.compress(VectorOperation::add);
    mass_matrix.compress(VectorOperation::add);
    heating.compress(VectorOperation::add);
  }

  bool step_through_time() const
  {
    // The mass matrix over dt is a reaction term. The operator never changes, so one hierarchy serves all steps.
    adafac::Preconditioner<2>::AdditionalData data;
    data.reaction = 1. / time_step;
    const adafac::Preconditioner<2> preconditioner(dof_handler, constraints, conductivity, data);

    VectorType temperature;
    VectorType right_hand_side;
    temperature.reinit(heating);
    right_hand_side.reinit(heating);
    out << dof_handler.n_dofs() << " DoFs\n  time  iterations  largest u      heat\n" << std::fixed;
    bool as_expected = true;
    for (int step = 1; step <= 10; ++step)
    {
      right_hand_side.sadd(1. / time_step, heating);
      SolverControl control(100, 1e-8 * right_hand_side.l2_norm());
      SolverCG<VectorType>(control).solve(system_matrix, temperature, right_hand_side, preconditioner);

      // M u starts the next right-hand side. Its sum is the heat in the plate, which gains one unit per unit of time.
      mass_matrix.vmult(right_hand_side, temperature);
      const double heat = right_hand_side.mean_value() * right_hand_side.size();
      out << std::setprecision(2) << std::setw(6) << step * time_step << std::setw(12) << control.last_step()
          << std::setprecision(6) << std::setw(11) << temperature.linfty_norm() << std::setw(10) << heat << '\n';
      as_expected = as_expected && std::abs(heat - step * time_step) < 1e-6 && control.last_step() < 60;
    }
    return as_expected;
  }

  const ConditionalOStream out{std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0};
  const Conductivity conductivity{};
  parallel::distributed::Triangulation<2> triangulation{MPI_COMM_WORLD};
  const FE_Q<2> element{1};
  DoFHandler<2> dof_handler{triangulation};
  AffineConstraints<double> constraints;
  TrilinosWrappers::SparseMatrix system_matrix;
  TrilinosWrappers::SparseMatrix mass_matrix;
  VectorType heating;
};
} // namespace

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return HeatEquation().run() ? 0 : 2;
}
