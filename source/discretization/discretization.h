#pragma once

#include "discretization/boundary_terms.h"
#include "discretization/discrete_system.h"
#include "discretization/host_dofs.h"
#include "discretization/operator_pool.h"
#include "discretization/patch_evaluator.h"
#include "discretization/problem.h"

namespace adafac::internal
{
/// The Q1 discretization of a problem on the present mesh of a forest.
template <int dim>
class Discretization : public DiscreteSystem
{
public:
  /// An empty `iterate` starts from the zero guess.
  Discretization(const Problem<dim> &problem,
                 const Forest<dim> &forest,
                 SolverParameters::Kernel kernel,
                 Field iterate);

  Field zero_guess() const override;
  bool is_nonlinear() const override { return problem.coefficient->depends_on_solution(); }
  void update_operators() override;

  /// Picks the solution with zero mean if the system is singular.
  void remove_mean();

  PatchCoefficients<dim> coefficients(int leaf) const;
  const WeakForm<dim> &weak_form() const { return problem.weak_form ? *problem.weak_form : standard_form; }

  /// The Neumann and Robin terms of a leaf, each with its face.
  std::vector<std::pair<const BoundaryConditions::Face *, BoundaryTerms>> boundary_terms(int leaf) const;

  /// A leaf's load and A u by FEEvaluation, whichever kernel the solver uses.
  void evaluate_load(int leaf, double *result) const;
  void evaluate_product(int leaf, const double *u, double *result) const;

  /// The integral of eps (grad u)^2 over a leaf.
  double energy(int leaf) const;

  /// Built on first use, which must be on all ranks together.
  const HostDofs<dim> &dofs() const;
  const PatchEvaluator<dim> &evaluator() const;

  bool uses_tuned_kernel() const { return kernel != SolverParameters::Kernel::fe_evaluation && problem.is_tuned(); }

  const Problem<dim> &problem;
  const Forest<dim> &forest;
  const SolverParameters::Kernel kernel;

  /// The constant that was taken off the source to balance it exactly.
  double source_shift = 0;

private:
  void for_each_leaf(const std::function<void(int leaf, int node)> &work) const;
  unsigned int cell_index(const int leaf) const { return forest.cells()[leaf]->active_cell_index(); }
  bool is_tuned(int leaf) const;

  void impose_dirichlet_values(Field &field) const;
  std::shared_ptr<const PatchOperator>
  make_operator(int leaf, const PatchCoefficients<dim> &coefficients, OperatorPool<dim> &pool) const;
  void check_anchors();
  void integrate_constant(int leaf, double value, double *result) const;
  void make_load();
  void balance_load();

  const WeakForm<dim> standard_form{};
  mutable std::unique_ptr<HostDofs<dim>> host_dofs;
  mutable std::unique_ptr<PatchEvaluator<dim>> patch_evaluator;
};
} // namespace adafac::internal
