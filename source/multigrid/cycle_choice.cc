#include "multigrid/cycle_choice.h"

#include "multigrid/coarse_solver.h"
#include "multigrid/methods.h"
#include "multigrid/network.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iomanip>

namespace adafac::internal
{
namespace
{
bool has_usual_hierarchy(const SolverParameters &asked)
{
  const SolverParameters defaults;
  return asked.transfer == defaults.transfer && asked.coarse_operators == defaults.coarse_operators;
}

/// Whoever sets the ingredients of the paper's cycle gets that cycle.
bool leaves_the_choice(const SolverParameters &asked)
{
  const SolverParameters defaults;
  return asked.method == automatic_choice && asked.krylov == defaults.krylov && has_usual_hierarchy(asked) &&
         asked.formulation == defaults.formulation && asked.auxiliary_restriction == defaults.auxiliary_restriction;
}

bool is_regular(const PatchTree &tree)
{
  const std::size_t n_on_finest = tree.nodes.size() - tree.level_start[tree.n_levels() - 1];
  return !on_any_rank(tree.n_leaves() > 0 && tree.leaf_nodes.size() != n_on_finest, tree.communicator);
}
} // namespace

SolverParameters CycleChoice::for_plain_cg(SolverParameters asked)
{
  asked.precision = SolverParameters::Precision::double_only;
  if (asked.method == automatic_choice && !leaves_the_choice(asked))
    asked.method = "additive";
  return asked;
}

SolverParameters CycleChoice::one_level(const PatchTree &tree, const bool direct)
{
  SolverParameters parameters;
  parameters.method = "additive";
  parameters.smoother = "jacobi";
  parameters.coarsest_level = tree.n_levels() - 1;
  parameters.coarse_solver =
    direct ? SolverParameters::CoarseSolver::direct : SolverParameters::CoarseSolver::automatic;
  return parameters;
}

bool CycleChoice::is_v_cycle() const
{
  return parameters.method == "multiplicative";
}

CycleChoice::CycleChoice(const PatchTree &tree,
                         const LeafOperators &operators,
                         const SolverParameters &asked,
                         const bool is_for_flexible_cg)
  : parameters(asked)
  , is_for_flexible_cg(is_for_flexible_cg)
{
  AssertDimension(operators.size(), tree.leaf_nodes.size());
  const SolverParameters defaults;
  const bool is_automatic = asked.method == automatic_choice;
  const bool under_cg = asked.krylov == SolverParameters::Krylov::cg;
  const bool usual_hierarchy = has_usual_hierarchy(asked);
  may_fall_back = asked.fallback && under_cg && usual_hierarchy && (is_automatic || asked.method == "adafac-jac");

  const bool is_free_to_choose = leaves_the_choice(asked);
  const Anisotropy anisotropy(tree, operators);
  if (is_free_to_choose)
    choose_method(tree, operators, anisotropy);
  else if (is_automatic)
  {
    parameters.method = "adafac-jac";
    remarks.emplace_back("adafac-jac, since the parameters set ingredients of the paper's cycle.");
  }
  if (!tree.is_of_single_cells())
    choose_smoother(anisotropy, is_free_to_choose);
  else if (parameters.smoother == automatic_choice || solves_lines(parameters.smoother))
  {
    // The coarse solver does all the work then, unless it is turned off.
    const bool smooths = asked.coarse_solver == SolverParameters::CoarseSolver::jacobi;
    if (parameters.smoother != automatic_choice)
      remarks.emplace_back("Warning: a mesh on level 0 has no lines, so the smoother is a point smoother.");
    parameters.smoother =
      smooths && (is_free_to_choose || parameters.smoother != automatic_choice) ? "l1-jacobi" : "jacobi";
  }
  if (is_free_to_choose && is_v_cycle())
    tune_v_cycle(tree, anisotropy);

  parameters.coarsest_level += tree.base_level();
  if (asked.coarsest_level == 0 && asked.coarse_solver == defaults.coarse_solver && usual_hierarchy)
    choose_coarsest_level(tree, is_free_to_choose);

  // A cycle of one level is a direct solve, which rounding would only spoil.
  if (parameters.coarsest_level + 1 >= tree.n_levels())
    tuning.single_precision = false;
  if (tuning.single_precision)
    choose_transfer(tree, operators, anisotropy);

  contrast = anisotropy.largest_strength / anisotropy.least_strength;
  allows_sparse_levels = is_free_to_choose && asked.coarse_solver == defaults.coarse_solver &&
                         asked.smoother == automatic_choice && !solves_lines(parameters.smoother) &&
                         asked.coarsest_level == 0;

  // A step on the coarse mesh as a sparse matrix is much cheaper than one on its cells as patches.
  if (!is_free_to_choose || tree.topology->has_parallel_roots || asked.coarse_solver != defaults.coarse_solver)
    return;
  tuning.coarse_reduction = 0.1;
  constexpr int largest_small_patch = 4;
  takes_sparse_levels = allows_sparse_levels && tree.topology->roots.size() >= CoarseTopology::many_roots &&
                        tree.patch_size <= largest_small_patch && tree.patches_per_edge(tree.n_levels() - 1) == 1 &&
                        asked.norm != SolverParameters::Norm::paper && is_regular(tree);
  if (takes_sparse_levels)
    parameters.method = "multiplicative";
}

void CycleChoice::choose_method(const PatchTree &tree, const LeafOperators &operators, const Anisotropy &anisotropy)
{
  const int ranks = n_ranks(tree.communicator);
  std::string finding = "Solver/Message cost is given";
  if (ranks > 1 && !parameters.message_cost)
  {
    const MessageCost measured(tree, operators);
    parameters.message_cost = measured.in_unknowns;
    finding = measured.finding;
  }
  parameters.method = ranks > 1 ? quickest_method(tree, *parameters.message_cost) : "multiplicative";
  if (parameters.method == "adafac-jac" &&
      (!is_for_flexible_cg || !anisotropy.strong_axes.empty() || parameters.smoother != automatic_choice))
    parameters.method = "adafac-sym";
  if (ranks > 1)
    remarks.push_back(concatenate("On ", ranks, " ranks, ", finding, ", which counts as the work on ",
                                  *parameters.message_cost, " unknowns."));
  if (!is_v_cycle())
  {
    remarks.push_back(concatenate(parameters.method, ", since ranks with ", tree.n_unknowns() / ranks,
                                  " unknowns each wait for messages, and its rounds do not grow with the levels."));
    return;
  }
  remarks.push_back(concatenate("A V-cycle, since it needs the fewest iterations, and messages cost little",
                                ranks == 1 ? " on 1 rank." : " at this size."));

  // CG needs a symmetric cycle.
  parameters.pre_smoothing = parameters.post_smoothing =
    std::max({1, parameters.pre_smoothing, parameters.post_smoothing});
}

void CycleChoice::choose_smoother(const Anisotropy &anisotropy, const bool is_free_to_choose)
{
  const bool wants_lines = !anisotropy.strong_axes.empty();
  const std::string finding =
    concatenate("the anisotropy of eps and the cells averages ", std::setprecision(3), anisotropy.mean_ratio);
  if (parameters.smoother == automatic_choice)
  {
    const bool suits_any_smoother = parameters.krylov == SolverParameters::Krylov::cg &&
                                    is_symmetric(parameters.method) && parameters.damping == SolverParameters().damping;
    parameters.smoother = "jacobi";
    if (suits_any_smoother && (wants_lines || is_free_to_choose))
    {
      parameters.smoother = wants_lines ? "strong-lines" : "l1-jacobi";
      remarks.push_back((wants_lines ? "Lines, since " : "A point smoother, since ") + finding + ".");
    }
  }
  if (wants_lines && !solves_lines(parameters.smoother))
    remarks.push_back("Warning: " + finding + ", which slows a point smoother. Solver/Smoother = strong-lines helps.");
}

void CycleChoice::tune_v_cycle(const PatchTree &tree, const Anisotropy &anisotropy)
{
  tuning.smooths_coarse_levels_more =
    n_ranks(tree.communicator) == 1 || can_afford_more_exchanges(tree, parameters.message_cost.value_or(0));

  // Within these bounds too, the digits and the range of a float suffice.
  constexpr double largest_anisotropy = 1e3;
  constexpr double largest_size = 1e30;
  const bool has_one_size = is_regular(tree);
  tuning.single_precision =
    parameters.precision == SolverParameters::Precision::automatic && has_one_size &&
    tree.topology->has_parallel_roots && parameters.smoother != "jacobi" &&
    parameters.kernel != SolverParameters::Kernel::fe_evaluation && anisotropy.mean_ratio <= largest_anisotropy &&
    anisotropy.largest_strength <= largest_contrast_of_floats * anisotropy.least_strength &&
    anisotropy.largest_strength <= largest_size && anisotropy.least_strength >= 1. / largest_size;
  tuning.typical_strength = std::sqrt(anisotropy.least_strength * anisotropy.largest_strength);
}

void CycleChoice::choose_transfer(const PatchTree &tree, const LeafOperators &operators, const Anisotropy &anisotropy)
{
  double n_leaves = tree.n_leaves();
  double n_of_edges = 0;
  double n_coded = 0;
  double n_stencils = 0;
  for (const auto &matrix : operators)
  {
    n_of_edges += matrix->is_of_edges() ? 1 : 0;
    n_coded += matrix->is_coded() ? 1 : 0;
    n_stencils += matrix->has_stencil() && !matrix->is_of_edges() ? 1 : 0;
  }
  global_reduce({&n_leaves, &n_of_edges, &n_coded, &n_stencils}, {}, tree.communicator);

  // BoxMG takes fewer cycles, but it makes 27 points of 7. On a scan its set-up is most of the memory, and of the time
  // for a few digits. An aggregate across a large jump is a poor guess.
  constexpr double largest_contrast = 1e4;
  constexpr double few_digits = 1e-6;
  constexpr std::uint64_t many_unknowns = 250000;
  const bool suits_scan =
    tree.dim == 3 && tree.n_unknowns() >= many_unknowns && 2 * n_coded > n_leaves && parameters.tolerance >= few_digits;
  tuning.aggregates = (n_of_edges > 0 || suits_scan) && n_stencils == 0 && tree.k == 2 &&
                      !solves_lines(parameters.smoother) &&
                      anisotropy.largest_strength <= largest_contrast * anisotropy.least_strength;
}

SolverParameters CycleChoice::v_cycle(const PatchTree &tree, const LeafOperators &operators, SolverParameters asked)
{
  asked.method = "multiplicative";
  asked.smoother = Anisotropy(tree, operators).strong_axes.empty() ? "l1-jacobi" : "strong-lines";
  asked.pre_smoothing = asked.post_smoothing = 1;
  return CycleChoice(tree, operators, asked).parameters;
}

void CycleChoice::choose_coarsest_level(const PatchTree &tree, const bool is_free_to_choose)
{
  // A box has levels below its coarse mesh. A named method ends on the coarse mesh if that can be factorised.
  int &level = parameters.coarsest_level;
  if (!is_free_to_choose && tree.n_free_vertices_on(level) <= CoarseSolver::cheap_to_factorise(tree.dim))
    return;
  // Lines make a cycle dear enough to pay for a larger factorisation.
  const std::uint64_t negligible = solves_lines(parameters.smoother) ? 4000 : 1000;
  while (level > 0 && tree.n_free_vertices_on(level) > negligible)
    --level;
}
} // namespace adafac::internal
