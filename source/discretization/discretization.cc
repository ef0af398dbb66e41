#include "discretization/discretization.h"

#include "discretization/active_patches.h"
#include "tree/hanging_vertices.h"

#include <algorithm>
#include <atomic>
#include <cstdint>

namespace adafac::internal
{
template <int dim>
Discretization<dim>::Discretization(const Problem<dim> &problem,
                                    Forest<dim> &forest,
                                    const SolverParameters::Kernel kernel,
                                    Field &&iterate,
                                    Field &&last_history)
  : DiscreteSystem(forest.tree())
  , history(std::move(last_history))
  , problem(problem)
  , forest(forest)
  , kernel(kernel)
  , all_cells(power(tree.patch_size, dim), 1)
  , masks(tree.n_leaves())
{
  if (kernel == SolverParameters::Kernel::fe_evaluation)
    evaluator.emplace(forest);
  request_input(problem, forest);

  // Laws in u need the solution first. Otherwise the operators come first, and tell which patches need no vectors.
  at_zero_guess = iterate.empty();
  solution = std::move(iterate);
  if (!history.empty())
    make_continuous(tree, history);
  const auto prepare_solution = [&] {
    if (at_zero_guess)
      solution = Field(tree, Field::On::leaves);
    impose_dirichlet_values(solution);
  };
  if (problem.is_nonlinear())
    prepare_solution();
  sample_operators();
  if (has_inactive_cells)
    drop_empty_leaves(forest);
  if (!problem.is_nonlinear())
    prepare_solution();
  n_unknowns = tree.n_unknowns();
  update_load();
}

template <int dim>
void Discretization<dim>::for_each_leaf(const std::function<void(int, int)> &work) const
{
  collectively(tree.communicator,
               [&] { parallel_for(0, tree.n_leaves(), [&](const int leaf) { work(leaf, tree.leaf_nodes[leaf]); }); });
}

template <int dim>
bool Discretization<dim>::is_tuned(const int leaf) const
{
  return kernel != SolverParameters::Kernel::fe_evaluation && problem.has_box_operators() &&
         problem.domain.cells[tree.leaf(leaf).place.root].is_box;
}

template <int dim>
PatchCoefficients<dim> Discretization<dim>::coefficients(const int leaf) const
{
  // A formula is dear to evaluate, and on most patches it has turned out to be constant.
  const auto [smallest, largest] = ranges[leaf];
  if (smallest != largest || is_nonlinear() || problem.coefficient->is_anisotropic())
    return sample(leaf);
  const PatchTree::Node &node = tree.leaf(leaf);
  const PatchGeometry<dim> geometry = forest.geometry(leaf);
  return {*node.layout, geometry, PatchEps::constant(largest, active_cells(leaf), geometry.n_cells()),
          problem.reaction.on(node.place.root)};
}

template <int dim>
PatchCoefficients<dim> Discretization<dim>::sample(const int leaf, const AllowedEps allowed) const
{
  const PatchTree::Node &node = tree.leaf(leaf);
  const PatchGeometry<dim> geometry = forest.geometry(leaf);
  return {*node.layout, geometry,
          sample_eps(*problem.coefficient, *node.layout, geometry, allowed, solution.or_null(tree.leaf_nodes[leaf]),
                     masks[leaf].empty() ? nullptr : &masks[leaf]),
          problem.reaction.on(node.place.root), solution.or_null(tree.leaf_nodes[leaf])};
}

template <int dim>
PatchCoefficients<dim> Discretization<dim>::linearised(const int leaf, PatchCoefficients<dim> sampled) const
{
  const unsigned int root = tree.leaf(leaf).place.root;
  sampled.linearise(problem.reaction.on(root), problem.source.on(root), solution.or_null(tree.leaf_nodes[leaf]));
  return sampled;
}

template <int dim>
void Discretization<dim>::write_dirichlet_values(const int leaf, double *values) const
{
  const PatchTree::Node &node = tree.leaf(leaf);
  if (node.dirichlet->empty())
    return;
  const PatchGeometry<dim> geometry = forest.geometry(leaf);
  for (const Index &side : node.layout->directions)
  {
    int winner = -1;
    for (const BoundaryConditions::Face *face : forest.dirichlet_faces(node.place, node.window, side))
      winner = std::max(winner, face->condition);
    if (winner < 0)
      continue;
    for (const Index &vertex : node.window.inner_vertices(side))
      if (!node.is_hanging(node.layout->part_of(vertex)))
        values[node.layout->vertex_slot(vertex)] =
          problem.conditions.conditions[winner].value.checked(geometry.vertex(vertex));
  }
}

template <int dim>
void Discretization<dim>::impose_dirichlet_values(Field &field) const
{
  for_each_leaf([&](const int leaf, const int node) { write_dirichlet_values(leaf, field[node]); });
  make_continuous(tree, field);
}

template <int dim>
Field Discretization<dim>::zero_guess() const
{
  Field guess(tree, Field::On::leaves);
  impose_dirichlet_values(guess);
  return guess;
}

template <int dim>
std::vector<std::pair<const BoundaryConditions::Face *, BoundaryTerms>>
Discretization<dim>::boundary_terms(const int leaf, const Slope slope) const
{
  std::vector<std::pair<const BoundaryConditions::Face *, BoundaryTerms>> terms;
  for (unsigned int f = 0; f < 2 * dim; ++f)
    if (const BoundaryConditions::Face *face = forest.boundary_face(leaf, f);
        face != nullptr && face->condition >= 0 && !problem.conditions.is_dirichlet(*face))
      terms.emplace_back(face, BoundaryTerms(*tree.leaf(leaf).layout, forest.geometry(leaf), active_cells(leaf), f,
                                             problem.conditions.conditions[face->condition],
                                             solution.or_null(tree.leaf_nodes[leaf]), slope));
  return terms;
}

template <int dim>
std::shared_ptr<const PatchOperator>
Discretization<dim>::make_operator(const int leaf, const PatchCoefficients<dim> &coefficients, OperatorPool &pool)
{
  const PatchLayout &layout = coefficients.layout;
  const std::vector<double> by_cell = inertia(leaf);
  const std::shared_ptr<const PatchOperator> mass =
    by_cell.empty() ? nullptr : masses[leaf] = make_mass(leaf, coefficients, by_cell, pool);
  std::vector<BoundaryTerms> robin;
  for (auto &[face, terms] : boundary_terms(leaf, Slope::tangent))
    if (!terms.matrix.empty())
      robin.push_back(std::move(terms));
  if (is_tuned(leaf) && robin.empty())
    return mass ? coefficients.with_more_reaction(by_cell).box_operator(pool) : coefficients.box_operator(pool);

  Array stencil = is_tuned(leaf) ? Array::per_patch(layout.stencil_length)
                                 : coefficients.mapped_stencil(problem.weak_form.get(), [&](const std::size_t cell) {
                                     return coefficients.at(cell, {});
                                   });
  if (is_tuned(leaf))
    coefficients.box_operator().write_stencil(stencil.data());
  if (mass)
  {
    const Scratch entries(layout.stencil_length);
    mass->write_stencil(entries);
    add_scaled(layout.stencil_length, 1., entries, stencil.data());
  }
  for (const BoundaryTerms &terms : robin)
    terms.add_to_stencil(stencil);
  if (kernel != SolverParameters::Kernel::fe_evaluation)
    return std::make_shared<const PatchOperator>(layout, std::move(stencil));

  const auto product = [this, patch = forest.patch_of(leaf), coefficients, robin, mass](const double *u,
                                                                                        double *result) {
    evaluator->apply(patch, weak_form(), coefficients, u, result);
    for (const BoundaryTerms &terms : robin)
      terms.add_product(u, result);
    if (mass)
      mass->add_product(u, result, result);
  };
  return std::make_shared<const PatchOperator>(layout, std::move(stencil), product,
                                               as_weights(layout, coefficients.eps[0]));
}

template <int dim>
void Discretization<dim>::update_operators()
{
  // eps(u) must see the solution at its final level.
  remove_mean();
  sample_operators();
  if (has_nonlinear_data())
    update_load();
}

template <int dim>
void Discretization<dim>::sample_operators()
{
  const bool may_vanish = !problem.coefficient->depends_on_solution();

  islands.reset();
  operators.resize(tree.n_leaves());
  masses.resize(problem.is_steady() ? 0 : tree.n_leaves());
  ranges.resize(tree.n_leaves());
  OperatorPool pool;
  std::atomic<std::uint64_t> n_inactive{forest.n_dropped_cells};
  for_each_leaf([&](const int leaf, int) {
    const PatchCoefficients<dim> sampled =
      linearised(leaf, sample(leaf, may_vanish ? AllowedEps::positive_or_inactive : AllowedEps::positive));
    ranges[leaf] = {sampled.smallest, sampled.largest};
    if (const int n_cells = sampled.geometry.n_cells();
        sampled.has_zero || n_cells < static_cast<int>(all_cells.size()))
    {
      masks[leaf] = sampled.active_cells();
      n_inactive += n_cells - std::count(masks[leaf].begin(), masks[leaf].end(), 1);
    }
    operators[leaf] = make_operator(leaf, sampled, pool);
  });

  std::vector<double> totals{static_cast<double>(n_inactive), 0., 0.};
  for (const auto &[smallest, largest] : ranges)
    totals = {totals[0], std::max(totals[1], largest), std::max(totals[2], 1. / smallest)};
  global_reduce(totals, 1, tree.communicator);

  // Later counts would include the regions that are left out.
  if (!has_inactive_cells)
    left_out.inactive_cells = static_cast<std::uint64_t>(totals[0]);
  has_inactive_cells = left_out.inactive_cells > 0;
  contrast = totals[1] * totals[2];
  require(contrast != 0., "The coefficient is 0 at the centre of every cell, so no cell is active.");
}

template <int dim>
double Discretization<dim>::island_error() const
{
  // A smaller jump cannot hide an error from the scaled residual.
  constexpr double harmless_jump = 1e4;
  if (!islands)
    islands.emplace(*this, Islands::Cells{ranges, [this](const int leaf) -> PatchEps { return coefficients(leaf); }},
                    harmless_jump);
  return std::max(islands->errors().largest, anchored ? anchored->largest_error() : 0.);
}

template <int dim>
void Discretization<dim>::evaluate_product(const int leaf, const double *u, double *result) const
{
  const PatchCoefficients<dim> sampled = sample(leaf);
  if (is_tuned(leaf))
    box_cells.apply(sampled, u, result);
  else
    mapped_cells.apply(sampled, weak_form(), true, u, result);
  for (const auto &[face, terms] : boundary_terms(leaf))
    terms.add_product(u, result);
  add_inertia(leaf, u, result);
}

template <int dim>
void Discretization<dim>::update_load()
{
  floating.reset();
  load = {};
  load_of_data = {};
  make_load();
  if (!problem.is_steady())
    load_of_data = std::exchange(load, {});
  complete_load();
}

template <int dim>
void Discretization<dim>::complete_load()
{
  anchored.reset();
  singular = false;
  if (!history.empty())
  {
    if (load.empty())
      load = Field(tree, Field::On::leaves);
    for_each_leaf([&](const int leaf, const int node) {
      masses[leaf]->add_product(history[node], load[node], load_of_data.or_null(node));
    });
  }
  if (has_inactive_cells || !is_firmly_anchored())
    settle_regions();
}

template <int dim>
void Discretization<dim>::update_dirichlet_values()
{
  impose_dirichlet_values(solution);
  if (is_nonlinear())
    update_operators();
}

template <int dim>
void Discretization<dim>::update_terms()
{
  sample_operators();
  update_load();
}

template <int dim>
void Discretization<dim>::remove_mean()
{
  if (floating)
    floating->remove_means(solution);
}

template <int dim>
double Discretization<dim>::energy(const int leaf) const
{
  const double *u = solution[tree.leaf_nodes[leaf]];
  const int length = tree.leaf(leaf).layout->vector_length;
  const Scratch Au(length);
  if (!operators[leaf]->has_row_sums())
    operators[leaf]->apply(u, Au);
  else if (is_tuned(leaf))
    coefficients(leaf).box_operator(false).apply(u, Au);
  else
    mapped_cells.apply(coefficients(leaf), weak_form(), false, u, Au);
  return dot(length, u, Au);
}

template class Discretization<2>;
template class Discretization<3>;
} // namespace adafac::internal
