#pragma once

#include "discretization/boundary_terms.h"
#include "discretization/box_cells.h"
#include "discretization/mapped_cells.h"
#include "discretization/patch_evaluator.h"
#include "discretization/problem.h"
#include "solver/anchored_regions.h"
#include "solver/discrete_system.h"
#include "solver/floating_regions.h"
#include "solver/islands.h"

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// The Q1 discretization of a problem on the present mesh of a forest.
template <int dim>
class Discretization : public DiscreteSystem
{
public:
  /// An empty `iterate` starts from the zero guess. Patches without active cells are taken out of the forest's tree.
  Discretization(const Problem<dim> &problem,
                 Forest<dim> &forest,
                 SolverParameters::Kernel kernel,
                 Field &&iterate,
                 Field &&last_history = {});

  Field zero_guess() const override;
  bool is_nonlinear() const override { return problem.is_nonlinear(); }
  bool has_nonlinear_data() const override { return problem.has_nonlinear_data(); }
  void update_operators() override;
  double island_error() const override;
  bool level_weak_regions() override { return anchored && anchored->level(solution); }
  double energy(int leaf) const override;

  /// Integrates the source anew. That may leave out more regions, but takes none back in.
  void update_load();

  /// After the Dirichlet data have changed.
  void update_dirichlet_values();

  /// After the reaction, a Robin term or Problem::rate has changed. That leaves out no fewer regions either.
  void update_terms();

  /// By cell, the capacity times Problem::rate; empty for a steady problem.
  std::vector<double> inertia(int leaf) const;

  /// Sets the history to u + extrapolation * (u - history). Then call update_terms() or complete_load().
  void advance_history(double extrapolation);

  /// Adds the history to the load of the data, and sees which regions that leaves afloat.
  void complete_load();

  /// What a time step starts from. It is continuous, and empty until there is one.
  Field history;

  /// What was taken off the load of a floating region to balance it, as a share.
  double imbalance() const { return floating ? floating->imbalance : 0.; }

  /// Picks the solution with zero mean on each floating region.
  void remove_mean();

  /// The cells of a leaf that are in the problem.
  const CellMask &active_cells(const int leaf) const { return masks[leaf].empty() ? all_cells : masks[leaf]; }

  /// f in an active cell, less the constant that balances it exactly on a floating region.
  double source(int leaf, int cell, const dealii::Point<dim> &point, double u) const;
  bool has_constant_source(const int leaf) const
  {
    return !floating && problem.source.on(tree.leaf(leaf).place.root).is_constant();
  }

  PatchCoefficients<dim> coefficients(int leaf) const;
  const WeakForm<dim> &weak_form() const { return problem.weak_form ? *problem.weak_form : standard_form; }

  /// The Neumann and Robin terms of a leaf, each with its face.
  std::vector<std::pair<const BoundaryConditions::Face *, BoundaryTerms>>
  boundary_terms(int leaf, Slope slope = Slope::frozen) const;

  /// A leaf's load and A u element by element from the data, whichever kernel the solver uses.
  void evaluate_load(int leaf, double *result) const;
  void evaluate_product(int leaf, const double *u, double *result) const;

  /// Sets a leaf's Dirichlet vertices, except those that hang.
  void write_dirichlet_values(int leaf, double *values) const;

  bool uses_tuned_kernel() const { return kernel != SolverParameters::Kernel::fe_evaluation && problem.is_tuned(); }

  const Problem<dim> &problem;
  const Forest<dim> &forest;
  const SolverParameters::Kernel kernel;

private:
  void for_each_leaf(const std::function<void(int leaf, int node)> &work) const;
  bool is_tuned(int leaf) const;
  PatchCoefficients<dim> sample(int leaf, AllowedEps allowed = AllowedEps::anything) const;

  PatchCoefficients<dim> linearised(int leaf, PatchCoefficients<dim> sampled) const;
  void sample_operators();
  void impose_dirichlet_values(Field &field) const;
  std::shared_ptr<const PatchOperator>
  make_operator(int leaf, const PatchCoefficients<dim> &coefficients, OperatorPool &pool);
  std::shared_ptr<const PatchOperator> make_mass(int leaf,
                                                 const PatchCoefficients<dim> &coefficients,
                                                 const std::vector<double> &by_cell,
                                                 OperatorPool &pool) const;

  /// Adds the integrals of the inertia times u, element by element.
  void add_inertia(int leaf, const double *u, double *result) const;

  /// The load of the data alone.
  void integrate_data(int leaf, double *result, Slope slope) const;
  void drop_empty_leaves(Forest<dim> &own_forest);
  bool is_firmly_anchored() const;
  void integrate_constant(int leaf, double value, double *result) const;
  void make_load();
  void place_point_sources();
  void add_point_sources(int leaf, double *result) const;

  /// Leaves out the regions that nothing acts on, and prepares those that float, are constant or have no Dirichlet
  /// values.
  void settle_regions();
  void leave_out(const Regions &regions, const Regions::Test &is_left_out);

  const WeakForm<dim> standard_form{};
  const BoxCells<dim> box_cells;
  const MappedCells<dim> mapped_cells;
  const CellMask all_cells;

  /// By leaf. A mask is empty if all cells are active.
  std::vector<CellMask> masks;
  std::vector<Islands::Range> ranges;

  /// For time steps: the operators of the inertia, and the load without the history's part.
  LeafOperators masses;
  Field load_of_data;

  /// By leaf: the slots and the shares of the rates of the point sources in it.
  std::multimap<int, std::pair<int, double>> point_loads;

  std::optional<FloatingRegions> floating;
  std::optional<AnchoredRegions> anchored;
  mutable std::optional<Islands> islands;

  /// Only for `Kernel = fe-evaluation`.
  std::optional<PatchEvaluator<dim>> evaluator;
};

/// The user's guess, or a constant within the boundary data if the problem is nonlinear. Otherwise empty, which stands
/// for zero. The Dirichlet values are not yet in place.
template <int dim>
Field initial_guess(const Problem<dim> &problem, const Forest<dim> &forest);
} // namespace adafac::internal
