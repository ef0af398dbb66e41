#include "discretization/discretization.h"

#include "base/parallel.h"
#include "kernels/vector_operations.h"
#include "tree/hanging_vertices.h"

#include <adafac/error.h>

#include <numeric>

namespace adafac::internal
{
using Kind = BoundaryCondition::Kind;

template <int dim>
Discretization<dim>::Discretization(const Problem<dim> &problem,
                                    const Forest<dim> &forest,
                                    const SolverParameters::Kernel kernel,
                                    Field iterate)
  : DiscreteSystem(forest.tree())
  , problem(problem)
  , forest(forest)
  , kernel(kernel)
{
  if (!uses_tuned_kernel() || !problem.source.is_constant())
    evaluator();

  at_zero_guess = iterate.empty();
  solution = at_zero_guess ? Field(tree, Field::On::leaves) : std::move(iterate);
  impose_dirichlet_values(solution);
  Discretization::update_operators();
  check_anchors();
  make_load();
  if (singular)
    balance_load();
}

template <int dim>
void Discretization<dim>::for_each_leaf(const std::function<void(int, int)> &work) const
{
  collectively(tree.communicator,
               [&] { parallel_for(0, tree.n_leaves(), [&](const int leaf) { work(leaf, tree.leaf_nodes[leaf]); }); });
}

template <int dim>
const HostDofs<dim> &Discretization<dim>::dofs() const
{
  if (!host_dofs)
    host_dofs = std::make_unique<HostDofs<dim>>(forest);
  return *host_dofs;
}

template <int dim>
const PatchEvaluator<dim> &Discretization<dim>::evaluator() const
{
  if (!patch_evaluator)
    patch_evaluator = std::make_unique<PatchEvaluator<dim>>(dofs().dof_handler, dofs().layout);
  return *patch_evaluator;
}

template <int dim>
bool Discretization<dim>::is_tuned(const int leaf) const
{
  return kernel != SolverParameters::Kernel::fe_evaluation && !problem.weak_form &&
         problem.domain.cells[tree.leaf(leaf).place.root].is_box;
}

template <int dim>
PatchCoefficients<dim> Discretization<dim>::coefficients(const int leaf) const
{
  return {*tree.leaf(leaf).layout, forest.geometry(leaf), *problem.coefficient, problem.reaction,
          solution[tree.leaf_nodes[leaf]]};
}

template <int dim>
void Discretization<dim>::impose_dirichlet_values(Field &field) const
{
  for_each_leaf([&](const int leaf, const int n) {
    const PatchTree::Node &node = tree.nodes[n];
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
          field[n][node.layout->vertex_slot(vertex)] =
            problem.conditions.conditions[winner].value.checked(geometry.vertex(vertex));
    }
  });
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
Discretization<dim>::boundary_terms(const int leaf) const
{
  std::vector<std::pair<const BoundaryConditions::Face *, BoundaryTerms>> terms;
  for (unsigned int f = 0; f < 2 * dim; ++f)
    if (const BoundaryConditions::Face *face = forest.boundary_face(leaf, f);
        face != nullptr && face->condition >= 0 && !problem.conditions.is_dirichlet(*face))
      terms.emplace_back(face, BoundaryTerms(*tree.leaf(leaf).layout, forest.geometry(leaf), f,
                                             problem.conditions.conditions[face->condition]));
  return terms;
}

template <int dim>
std::shared_ptr<const PatchOperator> Discretization<dim>::make_operator(const int leaf,
                                                                        const PatchCoefficients<dim> &coefficients,
                                                                        OperatorPool<dim> &pool) const
{
  const PatchLayout &layout = coefficients.layout;
  std::vector<BoundaryTerms> robin;
  for (auto &[face, terms] : boundary_terms(leaf))
    if (!terms.matrix.empty())
      robin.push_back(std::move(terms));
  if (is_tuned(leaf) && robin.empty())
    return pool.box_operator(coefficients);

  Array stencil =
    is_tuned(leaf) ? Array(layout.stencil_length) : evaluator().stencil(cell_index(leaf), weak_form(), coefficients);
  if (is_tuned(leaf))
    coefficients.box_operator()->write_stencil(stencil.data());
  for (const BoundaryTerms &terms : robin)
    terms.add_to_stencil(stencil);
  if (kernel != SolverParameters::Kernel::fe_evaluation)
    return std::make_shared<const PatchOperator>(layout, std::move(stencil));

  const auto product = [this, leaf, coefficients, robin](const double *u, double *result) {
    evaluator().apply(cell_index(leaf), weak_form(), coefficients, u, result);
    for (const BoundaryTerms &terms : robin)
      terms.add_product(u, result);
  };
  return std::make_shared<const PatchOperator>(layout, std::move(stencil), product, coefficients.cell_values());
}

template <int dim>
void Discretization<dim>::update_operators()
{
  // eps(u) must see the solution at its final level.
  remove_mean();

  operators.resize(tree.n_leaves());
  OperatorPool<dim> pool;
  std::mutex mutex;
  std::vector<double> maxima(3, 0.);
  for_each_leaf([&](const int leaf, const int node) {
    const PatchCoefficients<dim> sampled = coefficients(leaf);
    sampled.check(is_nonlinear() ? solution[node] : nullptr);
    operators[leaf] = make_operator(leaf, sampled, pool);
    const std::array<double, 3> extremes{{sampled.largest, 1. / sampled.smallest, sampled.anisotropy()}};
    const std::lock_guard<std::mutex> lock(mutex);
    for (std::size_t i = 0; i < extremes.size(); ++i)
      maxima[i] = std::max(maxima[i], extremes[i]);
  });
  global_reduce(maxima, 0, tree.communicator);
  contrast = maxima[0] * maxima[1];
  anisotropy = maxima[2];
}

template <int dim>
void Discretization<dim>::check_anchors()
{
  const Domain<dim> &domain = problem.domain;
  std::vector<double> anchored(domain.n_components);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
    if (!tree.leaf(leaf).dirichlet->empty() || operators[leaf]->has_row_sums())
      anchored[domain.cells[tree.leaf(leaf).place.root].component] = 1.;
  global_reduce(anchored, 0, tree.communicator);

  singular = anchored.size() == 1 && anchored[0] == 0.;
  for (const auto &cell : domain.cells)
    if (!singular && anchored[cell.component] == 0.)
      throw Error(concatenate(
        "The mesh falls into ", anchored.size(), " pieces, and the one at ", format_point(cell.map.corners[0]),
        " has no Dirichlet, Robin or reaction term to fix its level. Join the pieces, or give it a condition."));
}

template <int dim>
void Discretization<dim>::integrate_constant(const int leaf, const double value, double *result) const
{
  if (!is_tuned(leaf))
  {
    evaluator().integrate(
      cell_index(leaf), [value](const dealii::Point<dim> &) { return value; }, result);
    return;
  }
  const PatchTree::Node &node = tree.leaf(leaf);
  const Spacing spacing = tree.spacing(node);
  std::fill_n(result, node.layout->vector_length, 0.);
  for (int part = 0; part < tree.n_parts; ++part)
  {
    double integral = value;
    for (int axis = 0; axis < dim; ++axis)
      integral *= spacing[axis] * (node.layout->directions[part][axis] == 0 ? 1. : 0.5);
    for (const int slot : node.layout->part_slots[part])
      result[slot] = integral;
  }
}

template <int dim>
void Discretization<dim>::evaluate_load(const int leaf, double *result) const
{
  if (problem.source.is_zero() && source_shift == 0.)
    std::fill_n(result, tree.leaf(leaf).layout->vector_length, 0.);
  else
    evaluator().integrate(
      cell_index(leaf),
      [this](const dealii::Point<dim> &point) { return problem.source.checked(point) - source_shift; }, result);
  for (const auto &[face, terms] : boundary_terms(leaf))
    terms.add_load(result);
}

template <int dim>
void Discretization<dim>::evaluate_product(const int leaf, const double *u, double *result) const
{
  using Terms = typename PatchEvaluator<dim>::Terms;
  evaluator().apply(cell_index(leaf), weak_form(), coefficients(leaf), u, result,
                    problem.weak_form || !problem.reaction.is_zero() ? Terms::all : Terms::gradients);
  for (const auto &[face, terms] : boundary_terms(leaf))
    terms.add_product(u, result);
}

template <int dim>
void Discretization<dim>::make_load()
{
  if (problem.source.is_zero() && !problem.conditions.has(Kind::neumann) && !problem.conditions.has(Kind::robin))
    return;
  load = Field(tree, Field::On::leaves);
  for_each_leaf([&](const int leaf, const int node) {
    if (!problem.source.is_constant())
    {
      evaluate_load(leaf, load[node]);
      return;
    }
    integrate_constant(leaf, problem.source.checked(forest.geometry(leaf).centre({})), load[node]);
    for (const auto &[face, terms] : boundary_terms(leaf))
      terms.add_load(load[node]);
  });
}

template <int dim>
void Discretization<dim>::balance_load()
{
  if (load.empty())
    return;
  Field volumes(tree, Field::On::leaves);
  for_each_leaf([&](const int leaf, const int node) { integrate_constant(leaf, 1., volumes[node]); });
  std::vector<double> sums(3);
  for (const int node : tree.leaf_nodes)
    for (const int slot : tree.nodes[node].layout->vertex_slots)
    {
      sums[0] += load[node][slot];
      sums[1] += std::abs(load[node][slot]);
      sums[2] += volumes[node][slot];
    }
  global_sum(sums, tree.communicator);

  // Quadrature leaves a little of an exactly balanced source.
  if (std::abs(sums[0]) > 1e-3 * sums[1])
    throw Error(concatenate("Without a Dirichlet, Robin or reaction term, the source and the Neumann data must "
                            "balance, but their imbalance is ",
                            sums[0], " (", 100 * std::abs(sums[0]) / sums[1],
                            " % of their size; allowed: 0.1 %). Correct them, resolve them with a finer mesh, or set "
                            "Boundary conditions/Dirichlet."));
  source_shift = sums[0] / sums[2];
  for (const int node : tree.leaf_nodes)
    add_scaled(tree.nodes[node].layout->vector_length, -source_shift, volumes[node], load[node]);
}

template <int dim>
void Discretization<dim>::remove_mean()
{
  if (!singular)
    return;
  std::vector<double> sums(2);
  for (int leaf = 0; leaf < tree.n_leaves(); ++leaf)
  {
    const int length = tree.leaf(leaf).layout->vector_length;
    const Scratch volumes(length);
    integrate_constant(leaf, 1., volumes);
    sums[0] += dot(length, volumes, solution[tree.leaf_nodes[leaf]]);
    sums[1] += std::accumulate(volumes.data(), volumes + length, 0.);
  }
  global_sum(sums, tree.communicator);
  for (const int node : tree.leaf_nodes)
    for (const int slot : tree.nodes[node].layout->vertex_slots)
      solution[node][slot] -= sums[0] / sums[1];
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
    coefficients(leaf).box_operator(false)->apply(u, Au);
  else
    evaluator().apply(cell_index(leaf), weak_form(), coefficients(leaf), u, Au, PatchEvaluator<dim>::Terms::gradients);
  return dot(length, u, Au);
}

template class Discretization<2>;
template class Discretization<3>;
} // namespace adafac::internal
