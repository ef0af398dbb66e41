#include "multigrid/coarse_solver.h"

#include "base/parallel.h"
#include "multigrid/sparse_inverse.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

namespace adafac::internal
{
namespace
{
class TrilinosCoarseSolver : public CoarseSolver
{
public:
  using Slots = std::vector<std::pair<int, int>>;

  TrilinosCoarseSolver(const CycleInput &input,
                       const Hierarchy &hierarchy,
                       const TracePattern &pattern,
                       Slots slots,
                       const std::uint64_t n_unknowns,
                       const SparseInverse::Kind kind)
    : tree(input.tree)
    , level(input.parameters.coarsest_level)
    , first_node(tree.level_start[level])
    , last_node(tree.level_start[level + 1])
    , traces(tree, pattern, level, level)
    , owned_slots(std::move(slots))
  {
    const std::uint64_t first_row = exclusive_sum(owned_slots.size(), tree.communicator);
    dealii::IndexSet rows(n_unknowns);
    rows.add_range(first_row, first_row + owned_slots.size());
    right_hand_side.reinit(rows, tree.communicator);
    solution.reinit(right_hand_side);

    // Rows count from one in the field, so that zero marks the vertices that are not free.
    Field numbers(tree, Field::On::all, level);
    for (std::size_t i = 0; i < owned_slots.size(); ++i)
      solution.local_element(i) = static_cast<double>(first_row + i + 1);
    spread_solution(numbers);

    // Coarse vertices in inactive cells or padding can have linearly dependent basis functions.
    constexpr double shift = 1e-9;
    assemble(hierarchy, numbers, rows, input.has_inactive_cells || level < tree.base_level() ? shift : 0.);
    inverse.emplace(matrix, kind);
  }

  void solve(Field &values) override
  {
    for (std::size_t i = 0; i < owned_slots.size(); ++i)
      right_hand_side.local_element(i) = values[owned_slots[i].first][owned_slots[i].second];
    inverse->vmult(solution, right_hand_side);
    spread_solution(values);
  }

  std::string name() const override { return inverse->name(); }

private:
  void spread_solution(Field &values)
  {
    for (int n = first_node; n < last_node; ++n)
      std::fill_n(values[n], tree.nodes[n].layout->vector_length, 0.);
    for (std::size_t i = 0; i < owned_slots.size(); ++i)
      values[owned_slots[i].first][owned_slots[i].second] = solution.local_element(i);
    for (int n = first_node; n < last_node; ++n)
      traces.store(n, values[n]);
    traces.sum();
    for (int n = first_node; n < last_node; ++n)
      traces.load(n, values[n]);
  }

  void assemble(const Hierarchy &hierarchy, const Field &numbers, const dealii::IndexSet &rows, const double shift)
  {
    // Without Dirichlet vertices or row sums the matrix is singular. A spring on one unknown then picks a solution.
    bool anchored = false;
    for (int n = first_node; n < last_node; ++n)
      anchored = anchored || !tree.nodes[n].dirichlet->empty() || hierarchy[n].matrix->has_row_sums();
    anchored = global_maximum(anchored ? 1. : 0., tree.communicator) > 0.;

    const auto for_each_entry = [&](const auto &action) {
      for (int n = first_node; n < last_node; ++n)
        hierarchy[n].matrix->for_each_entry([&](const int row_slot, const int column_slot, const double value) {
          const auto row = static_cast<dealii::types::global_dof_index>(numbers[n][row_slot]);
          const auto column = static_cast<dealii::types::global_dof_index>(numbers[n][column_slot]);
          if (row > 0 && column > 0)
            action(row - 1, column - 1,
                   row_slot != column_slot ? value
                   : !anchored && row == 1 ? 2 * value
                                           : (1. + shift) * value);
        });
    };

    std::vector<dealii::types::global_dof_index> touched;
    for_each_entry([&](const auto row, const auto column, double) {
      if (row == column)
        touched.push_back(row);
    });
    std::sort(touched.begin(), touched.end());
    dealii::IndexSet relevant(rows.size());
    relevant.add_indices(touched.begin(), std::unique(touched.begin(), touched.end()));

    dealii::DynamicSparsityPattern sparsity(rows.size(), rows.size(), relevant);
    for_each_entry([&](const auto row, const auto column, double) { sparsity.add(row, column); });
    dealii::SparsityTools::distribute_sparsity_pattern(sparsity, rows, tree.communicator, relevant);
    matrix.reinit(rows, rows, sparsity, tree.communicator);
    for_each_entry([&](const auto row, const auto column, const double value) { matrix.add(row, column, value); });
    matrix.compress(dealii::VectorOperation::add);
  }

  const PatchTree &tree;
  const int level;
  const int first_node;
  const int last_node;
  Traces traces;

  /// The node and slot of each row on this rank.
  const Slots owned_slots;

  dealii::TrilinosWrappers::SparseMatrix matrix;
  std::optional<SparseInverse> inverse;
  SparseInverse::Vector right_hand_side;
  SparseInverse::Vector solution;
};
} // namespace

std::unique_ptr<CoarseSolver>
CoarseSolver::create(const CycleInput &input, const Hierarchy &hierarchy, const TracePattern &pattern)
{
  using Choice = SolverParameters::CoarseSolver;
  const PatchTree &tree = input.tree;
  const Choice choice = input.parameters.coarse_solver;
  if (choice == Choice::jacobi)
    return nullptr;

  const int level = input.parameters.coarsest_level;
  TrilinosCoarseSolver::Slots slots;
  for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
    for (int part = 0; part < tree.n_parts; ++part)
      for (const int slot : tree.nodes[n].layout->part_slots[part])
        if ((*hierarchy[n].inverse_diagonal)[slot] > 0. && tree.owns(n, part))
          slots.emplace_back(n, slot);
  const auto n_unknowns = static_cast<std::uint64_t>(global_sum(static_cast<double>(slots.size()), tree.communicator));
  if (n_unknowns == 0)
    return nullptr;

  SparseInverse::Kind kind = choice == Choice::amg ? SparseInverse::Kind::aggregation : SparseInverse::Kind::classical;
  if (choice == Choice::direct || (choice == Choice::automatic && n_unknowns <= cheap_to_factorise(tree.dim)))
    kind = SparseInverse::Kind::direct;
  return std::make_unique<TrilinosCoarseSolver>(input, hierarchy, pattern, std::move(slots), n_unknowns, kind);
}
} // namespace adafac::internal
