// step-3: implicit heat conduction in an ordinary deal.II program. README.md has the introduction and the results.

// This header takes the place of step-2's simulation.h. All the others are what any parallel deal.II program has, since
// the mesh, the matrix and the vectors are now ours.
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
#include <deal.II/numerics/data_out.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <vector>

namespace
{
using namespace dealii;

// The material
//
// A Coefficient as in step-2. No parameter file chooses it, so it needs no registration. It describes a disc that
// conducts 10,000 times better than the plate around it.
//
// The assembly and the preconditioner both ask this one object. That matters, because adafac never sees our matrix: it
// builds its own operator from the same data, and is only as good as the two agree.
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

// The program
//
// Its layout is that of deal.II's step-40. If you know that one, go straight to step_through_time(), the only function
// that uses adafac.
class HeatEquation
{
public:
  // Returns whether the heat balance held and CG stayed quick. The mesh and the time step are fixed, so everything but
  // the right-hand side is built once.
  bool run()
  {
    make_grid();
    setup_system();
    assemble_system();
    return step_through_time();
  }

private:
  // This is deal.II's LinearAlgebra::distributed::Vector. step-4 shows that others work too.
  using VectorType = adafac::Preconditioner<2>::Vector;

  // Backward Euler is stable for any step. An explicit method would need one below h^2 / eps, which the disc makes
  // about 1e-10. That is why we solve a system in each step at all.
  static constexpr double time_step = 0.02;

  // The mesh is refined along the rim of the disc, where eps jumps, which leaves hanging nodes. deal.II's own multigrid
  // would now need the flag construct_multigrid_hierarchy, DoFs on each level and matrices for the edges between
  // levels. adafac needs none of them: it finds its levels in the tree of the active cells.
  void make_grid()
  {
    GridGenerator::hyper_cube(triangulation);
    triangulation.refine_global(6);

    // A cell takes the eps of its centre, so the disc is a staircase. Three rounds of refinement make its steps eight
    // times smaller, for far fewer cells than refining everywhere would take.
    for (int step = 0; step < 3; ++step)
    {
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned() &&
            std::abs(cell->center().distance(Conductivity::centre) - Conductivity::radius) < cell->diameter())
          cell->set_refine_flag();
      triangulation.execute_coarsening_and_refinement();
    }
  }

  // The plate is insulated, so the only constraints are those of hanging nodes. The preconditioner gets the same object
  // later, and reads from it which DoFs are no unknowns.
  void setup_system()
  {
    // A rank owns some DoFs, and must also know those of the cells next to its own.
    dof_handler.distribute_dofs(element);
    const IndexSet &owned = dof_handler.locally_owned_dofs();
    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);

// deal.II 9.6 has added an argument.
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, relevant);
#else
    constraints.reinit(relevant);
#endif
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    constraints.close();

    // Both matrices share one pattern. Rows that other ranks own are sent to them first.
    DynamicSparsityPattern sparsity(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, sparsity, constraints, false);
    SparsityTools::distribute_sparsity_pattern(sparsity, owned, MPI_COMM_WORLD, relevant);
    system_matrix.reinit(owned, owned, sparsity, MPI_COMM_WORLD);
    mass_matrix.reinit(system_matrix);

    // The vector gets room for other ranks' entries, since cells at the border add to them.
    heating.reinit(owned, relevant, MPI_COMM_WORLD);
  }

  // Backward Euler turns du/dt - div(eps grad u) = f into
  //
  //    (M / dt + A) u_new = M u_old / dt + f
  //
  // so we need the matrix on the left, M alone for the right, and f. The left quarter of the plate is heated by 4,
  // which adds up to one unit of heat in each unit of time.
  void assemble_system()
  {
    // Two Gauss points along each axis integrate both matrices exactly on these cells.
    FEValues<2> values(element, QGauss<2>(2), update_values | update_gradients | update_JxW_values);
    std::vector<types::global_dof_index> dofs(4);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        values.reinit(cell);

        // One eps for each cell, from its centre, is what adafac takes too. Its finest operator is then our matrix.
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

        // The constraints are resolved on the way into the global objects.
        stiffness.add(1. / time_step, mass);
        cell->get_dof_indices(dofs);
        constraints.distribute_local_to_global(stiffness, source, dofs, system_matrix, heating);
        constraints.distribute_local_to_global(mass, dofs, mass_matrix);
      }

    // What was added to the rows of other ranks is sent to them now.
    system_matrix.compress(VectorOperation::add);
    mass_matrix.compress(VectorOperation::add);
    heating.compress(VectorOperation::add);
  }

  // Solving with adafac
  bool step_through_time() const
  {
    // adafac must hear of every term of the matrix. M / dt is what a reaction c u with c = 1 / dt would give, so that
    // is what we call it. Without it, the cycle would work on the singular operator of an insulated plate.
    adafac::Preconditioner<2>::AdditionalData data;
    data.reaction = 1. / time_step;

    // The constructor builds all levels, which costs as much as several cycles. The operator never changes, so we pay
    // that once, outside the loop.
    const adafac::Preconditioner<2> preconditioner(dof_handler, constraints, conductivity, data);

    // The plate starts at zero, so M u_old does too.
    VectorType temperature;
    VectorType right_hand_side;
    temperature.reinit(heating);
    right_hand_side.reinit(heating);
    out << dof_handler.n_dofs() << " DoFs\n  time  iterations  largest u      heat\n" << std::fixed;
    bool as_expected = true;
    for (int step = 1; step <= 10; ++step)
    {
      // This turns M u_old into the right-hand side above.
      right_hand_side.sadd(1. / time_step, heating);

      // From here on it is a preconditioner like any other. The default cycle is symmetric, as CG requires, and each
      // solve starts from the last temperature.
      SolverControl control(100, 1e-8 * right_hand_side.l2_norm());
      SolverCG<VectorType>(control).solve(system_matrix, temperature, right_hand_side, preconditioner);

      // M u starts the next right-hand side. Its sum is the integral of u, the heat in the plate. No heat can leave, so
      // that must equal the time, which tests the assembly and the solver together.
      mass_matrix.vmult(right_hand_side, temperature);
      const double heat = right_hand_side.mean_value() * right_hand_side.size();
      out << std::setprecision(2) << std::setw(6) << step * time_step << std::setw(12) << control.last_step()
          << std::setprecision(6) << std::setw(11) << temperature.linfty_norm() << std::setw(10) << heat << '\n';

      // The count of iterations is checked as well: a preconditioner that does not fit its matrix still gives the right
      // answer, and shows only there.
      as_expected = as_expected && std::abs(heat - step * time_step) < 1e-6 && control.last_step() < 60;
    }
    output_results(temperature);
    return as_expected;
  }

  // The last temperature, with eps and the level of each cell, for ParaView.
  void output_results(VectorType &temperature) const
  {
    // CG has left the hanging nodes alone, and DataOut also reads the DoFs that other ranks own.
    constraints.distribute(temperature);
    temperature.update_ghost_values();

    // DataOut takes a vector with an entry for each active cell as cell data.
    Vector<float> eps(triangulation.n_active_cells());
    Vector<float> levels(triangulation.n_active_cells());
    for (const auto &cell : triangulation.active_cell_iterators())
    {
      eps[cell->active_cell_index()] = static_cast<float>(conductivity.value({cell->center()}));
      levels[cell->active_cell_index()] = static_cast<float>(cell->level());
    }
    DataOut<2> data_out;
    data_out.attach_dof_handler(dof_handler);
    data_out.add_data_vector(temperature, "solution");
    data_out.add_data_vector(eps, "coefficient");
    data_out.add_data_vector(levels, "level");
    data_out.build_patches();
    data_out.write_vtu_in_parallel("step-3.vtu", MPI_COMM_WORLD);
  }

  // Members are destroyed from the last to the first, so the DoFHandler comes after the mesh and the element that it
  // refers to.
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
  // One thread for each rank. The preconditioner follows the partition of our mesh, so mpirun needs nothing more.
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return HeatEquation().run() ? 0 : 2;
}
