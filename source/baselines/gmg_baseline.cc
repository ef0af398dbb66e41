#include "base/deal_ii_versions.h"
#include "base/parallel.h"
#include "base/text.h"
#include "baselines/stock_solver.h"
#include "kernels/shared_shapes.h"
#include "mesh/bisected_patches.h"
#include "mesh/roots.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/operators.h>
#include <deal.II/multigrid/mg_coarse.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
namespace
{
using namespace dealii;

template <int dim, typename Number>
using Laplace = MatrixFreeOperators::LaplaceOperator<dim, 1, 2, 1, LinearAlgebra::distributed::Vector<Number>>;

/**
 * The recipe of deal.II's step-37 and step-50: one FE_Q(1) cell per element, matrix-free operators, Chebyshev smoothing
 * and single precision on the levels, whose eps is sampled at their cell centres.
 */
template <int dim>
class GmgBaseline : public StockSolver
{
public:
  GmgBaseline(Discretization<dim> &discretization, const SolverParameters &parameters, Monitor &monitor)
    : StockSolver(discretization, parameters, monitor)
    , discretization(discretization)
    , patches(dynamic_cast<const BisectedPatches<dim> &>(discretization.forest.patches()))
    , mesh(patches.copy_with_levels())
  {
    mesh->refine_global(std::ilogb(system.tree.patch_size));
    dof_handler.reinit(*mesh);
    dof_handler.distribute_dofs(FE_Q<dim>(1));
    dof_handler.distribute_mg_dofs();

    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
    reinit_constraints(constraints, dof_handler.locally_owned_dofs(), relevant);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    constrain_dirichlet_vertices();
    constraints.close();
    ghosted.reinit(dof_handler.locally_owned_dofs(), relevant, system.tree.communicator);

    for (const auto &cell : mesh->active_cell_iterators())
      if (cell->is_locally_owned())
        eps_scale = std::max(eps_scale, eps_of(cell));
    eps_scale = global_maximum(eps_scale, system.tree.communicator);

    const auto data = make_data<double>(constraints, numbers::invalid_unsigned_int);
    matrix.initialize(data);
    matrix.set_coefficient(sample_eps(*data));
    setup_levels();
  }

  std::string description() const override
  {
    return "CG with deal.II's matrix-free geometric multigrid on FE_Q(1), in the Euclidean norm";
  }

private:
  using LevelVector = LinearAlgebra::distributed::Vector<float>;
  using Smoother = PreconditionChebyshev<Laplace<dim, float>, LevelVector>;

  void constrain_dirichlet_vertices()
  {
    const Forest<dim> &forest = discretization.forest;
    const PatchLayout &layout = shared_layout(dim, 2, system.tree.patch_size);
    patches.for_each_relevant_cell([&](const auto &patch, const Place &place) {
      std::vector<bool> is_dirichlet(layout.vector_length);
      for (const Index &vertex : forest.dirichlet_vertices(place))
        is_dirichlet[layout.vertex_slot(vertex)] = true;
      for_each_cell(patch, [&](const auto &cell, const Index &first) {
        for (unsigned int c = 0; c < layout.corners.size(); ++c)
          if (const auto dof = cell->vertex_dof_index(c, 0);
              is_dirichlet[layout.vertex_slot(first + layout.corners[c])] && !constraints.is_constrained(dof))
            constraints.add_line(dof);
      });
    });
  }

  template <typename Cell>
  double eps_of(const Cell &cell) const
  {
    // A CellId counts p4est's trees, which lie in another order.
    typename Triangulation<dim>::cell_iterator root = cell;
    while (root->level() > 0)
      root = root->parent();
    return discretization.problem.coefficient->value({cell->center() + discretization.problem.domain.lower_corner,
                                                      cell->material_id(), 0.,
                                                      static_cast<std::uint64_t>(root->index())});
  }

  template <typename Number>
  std::shared_ptr<const MatrixFree<dim, Number>> make_data(const AffineConstraints<double> &level_constraints,
                                                           const unsigned int level) const
  {
    typename MatrixFree<dim, Number>::AdditionalData settings;
    settings.tasks_parallel_scheme = decltype(settings)::none;
    settings.mg_level = level;
    auto data = std::make_shared<MatrixFree<dim, Number>>();
    data->reinit(mapping, dof_handler, level_constraints, QGauss<1>(2), settings);
    return data;
  }

  /// Relative to the largest eps, which keeps it within the range of single precision.
  template <typename Number>
  auto sample_eps(const MatrixFree<dim, Number> &data) const
  {
    auto table = std::make_shared<Table<2, VectorizedArray<Number>>>(data.n_cell_batches(), 1);
    for (unsigned int batch = 0; batch < data.n_cell_batches(); ++batch)
    {
      (*table)(batch, 0) = 1.;
      for (unsigned int lane = 0; lane < data.n_active_entries_per_cell_batch(batch); ++lane)
        if (const double eps = eps_of(data.get_cell_iterator(batch, lane)); eps > 0. && std::isfinite(eps))
          (*table)(batch, 0)[lane] = eps / eps_scale;
    }
    return table;
  }

  void setup_levels()
  {
    const unsigned int finest = mesh->n_global_levels() - 1;
    constrained_dofs.initialize(dof_handler);
    constrained_dofs.make_zero_boundary_constraints(dof_handler, {BisectedPatches<dim>::dirichlet_id});
    level_matrices.resize(0, finest);
    interface_matrices.resize(0, finest);
    MGLevelObject<typename Smoother::AdditionalData> smoothing(0, finest);
    for (unsigned int level = 0; level <= finest; ++level)
    {
      AffineConstraints<double> boundary;
      reinit_constraints(boundary, dof_handler.locally_owned_mg_dofs(level),
                         DoFTools::extract_locally_relevant_level_dofs(dof_handler, level));
      for (const auto dof : constrained_dofs.get_boundary_indices(level))
        boundary.add_line(dof);
      boundary.close();
      const auto data = make_data<float>(boundary, level);
      level_matrices[level].initialize(data, constrained_dofs, level);
      level_matrices[level].set_coefficient(sample_eps(*data));
      level_matrices[level].compute_diagonal();
      interface_matrices[level].initialize(level_matrices[level]);

      // On level 0 the Chebyshev iteration is the solver.
      smoothing[level].smoothing_range = level > 0 ? 15. : 1e-3;
      smoothing[level].degree = level > 0 ? 5 : numbers::invalid_unsigned_int;
      smoothing[level].eig_cg_n_iterations = level > 0 ? 10 : std::max<unsigned int>(10, level_matrices[0].m());
      smoothing[level].preconditioner = level_matrices[level].get_matrix_diagonal_inverse();
    }
    transfer.initialize_constraints(constrained_dofs);
    transfer.build(dof_handler);
    smoother.initialize(level_matrices, smoothing);
  }

  /// Calls action(cell, its first vertex in the patch) for the cells of a patch that this rank knows.
  template <typename Action>
  void for_each_cell(const typename BisectedPatches<dim>::Cell &patch, const Action &action) const
  {
    // The copy's ghost layer is thinner, so it may lack a ghost patch.
    const dealii::CellId id = patch->id();
    typename BisectedPatches<dim>::Cell copy = mesh->create_cell_iterator(CellId(id.get_coarse_cell_id(), {}));
    for (const auto child : id.get_child_indices())
    {
      if (copy->is_active())
        return;
      copy = copy->child(child);
    }
    const typename DoFHandler<dim>::cell_iterator top(mesh.get(), copy->level(), copy->index(), &dof_handler);
    for_each_descendant(top, Place{}, [&](const auto &cell, const Place &place) {
      if (cell->is_active() && !cell->is_artificial())
        action(cell, Index{{static_cast<int>(place.position[0]), static_cast<int>(place.position[1]),
                            static_cast<int>(place.position[2])}});
    });
  }

  /// Calls action(DoF, slot) for each vertex of a leaf.
  template <typename Action>
  void for_each_dof(const int leaf, const Action &action) const
  {
    const PatchLayout &layout = *system.tree.leaf(leaf).layout;
    for_each_cell(patches.cells[discretization.forest.patch_of(leaf)], [&](const auto &cell, const Index &first) {
      // A cell names its lowest vertex, and the others only on the far side of the patch.
      for (unsigned int c = 0; c < layout.corners.size(); ++c)
        if (const Index vertex = first + layout.corners[c];
            nonzero_axes(layout.corners[c]) == nonzero_axes(vertex / layout.size))
          action(cell->vertex_dof_index(c, 0), layout.vertex_slot(vertex));
    });
  }

  HostVector residual_of(const Field &iterate) const override
  {
    HostVector sum;
    sum.reinit(ghosted);
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
    {
      const Scratch values(system.tree.leaf(leaf).layout->vector_length);
      system.residual(system.tree.leaf_nodes[leaf], iterate, values);
      for_each_dof(
        leaf, [&](const auto dof, const int slot) { constraints.distribute_local_to_global(dof, values[slot], sum); });
    }
    sum.compress(VectorOperation::add);
    return sum;
  }

  /// Solves for the residual scaled to length one, again for single precision, and reports norms without that scale.
  struct ScaledControl : SolverControl
  {
    ScaledControl(SolverControl &control, const double scale)
      : SolverControl(0, 0., false, false)
      , control(control)
      , scale(scale)
    {}
    State check(const unsigned int step, const double norm) override { return control.check(step, norm * scale); }
    SolverControl &control;
    const double scale;
  };

  Field solve_for(const HostVector &residual, SolverControl &control) const override
  {
    MGCoarseGridApplySmoother<LevelVector> coarse(smoother);
    const mg::Matrix<LevelVector> matrices(level_matrices);
    const mg::Matrix<LevelVector> interfaces(interface_matrices);
    Multigrid<LevelVector> multigrid(matrices, coarse, transfer, smoother, smoother);
    multigrid.set_edge_matrices(interfaces, interfaces);
    const PreconditionMG<dim, LevelVector, MGTransferMatrixFree<dim, float>> preconditioner(dof_handler, multigrid,
                                                                                            transfer);

    HostVector right_hand_side;
    HostVector solution;
    matrix.initialize_dof_vector(right_hand_side);
    matrix.initialize_dof_vector(solution);
    ScaledControl scaled(control, residual.l2_norm());
    right_hand_side.copy_locally_owned_data_from(residual);
    right_hand_side /= scaled.scale;
    SolverCG<HostVector>(scaled).solve(matrix, solution, right_hand_side, preconditioner);
    solution *= scaled.scale / eps_scale;

    HostVector result;
    result.reinit(ghosted);
    result.copy_locally_owned_data_from(solution);
    constraints.distribute(result);
    result.update_ghost_values();
    Field correction(system.tree, Field::On::leaves);
    for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
      for_each_dof(
        leaf, [&](const auto dof, const int slot) { correction[system.tree.leaf_nodes[leaf]][slot] = result(dof); });
    return correction;
  }

  const Discretization<dim> &discretization;
  const BisectedPatches<dim> &patches;
  const std::unique_ptr<typename BisectedPatches<dim>::Triangulation> mesh;
  const MappingQ<dim> mapping{1};
  DoFHandler<dim> dof_handler;
  AffineConstraints<double> constraints;
  HostVector ghosted;
  double eps_scale = 0;
  Laplace<dim, double> matrix;

  MGConstrainedDoFs constrained_dofs;
  MGLevelObject<Laplace<dim, float>> level_matrices;
  MGLevelObject<MatrixFreeOperators::MGInterfaceOperator<Laplace<dim, float>>> interface_matrices;
  MGTransferMatrixFree<dim, float> transfer;
  mg::SmootherRelaxation<Smoother, LevelVector> smoother;
};
} // namespace

template <int dim>
std::unique_ptr<MeshSolver>
make_gmg_baseline(Discretization<dim> &system, const SolverParameters &parameters, Monitor &monitor)
{
  require(!system.has_inactive_cells,
          "Solver/Method = cg-gmg cannot leave out the cells where eps is 0. Use cg-amg as the baseline.");
  return std::make_unique<GmgBaseline<dim>>(system, parameters, monitor);
}

template std::unique_ptr<MeshSolver> make_gmg_baseline(Discretization<2> &, const SolverParameters &, Monitor &);
template std::unique_ptr<MeshSolver> make_gmg_baseline(Discretization<3> &, const SolverParameters &, Monitor &);
} // namespace adafac::internal
