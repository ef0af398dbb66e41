#include "multigrid/coarse_solver.h"

#include "multigrid/sparse_inverse.h"
#include "multigrid/springs.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

#include <algorithm>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
class TrilinosCoarseSolver : public CoarseSolver
{
public:
  using Slots = std::vector<std::pair<int, int>>;
  using Row = MatrixTerm::Row;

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

    // Without inactive cells the matrix is one block, which even the weakest condition holds.
    const MatrixTerm term = matrix_term(hierarchy, numbers, first_row);
    std::set<Row> springs;
    if (input.has_inactive_cells || !is_anchored(hierarchy))
      springs = place_springs(term, tree.communicator);

    // Coarse vertices in inactive cells or padding can have linearly dependent basis functions.
    constexpr double shift = 1e-9;
    assemble(term, rows, springs, input.has_inactive_cells || level < tree.base_level() ? shift : 0.);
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

  bool is_anchored(const Hierarchy &hierarchy) const
  {
    bool anchored = false;
    for (int n = first_node; n < last_node; ++n)
      anchored = anchored || !tree.nodes[n].dirichlet->empty() || hierarchy[n].matrix->has_row_sums();
    return global_maximum(anchored ? 1. : 0., tree.communicator) > 0.;
  }

  MatrixTerm matrix_term(const Hierarchy &hierarchy, const Field &numbers, const Row first_row) const
  {
    MatrixTerm term{{}, {}, first_row, first_row + owned_slots.size()};
    term.for_each_entry = [this, &hierarchy, &numbers](const auto &action) {
      for (int n = first_node; n < last_node; ++n)
        hierarchy[n].matrix->for_each_entry([&](const int row_slot, const int column_slot, const double value) {
          const auto row = static_cast<Row>(numbers[n][row_slot]);
          const auto column = static_cast<Row>(numbers[n][column_slot]);
          if (row > 0 && column > 0)
            action(row - 1, column - 1, value);
        });
    };
    for (int n = first_node; n < last_node; ++n)
      for (const int slot : tree.nodes[n].layout->vertex_slots)
        if (numbers[n][slot] > 0.)
          term.rows.push_back(static_cast<Row>(numbers[n][slot]) - 1);
    std::sort(term.rows.begin(), term.rows.end());
    term.rows.erase(std::unique(term.rows.begin(), term.rows.end()), term.rows.end());
    return term;
  }

  void assemble(const MatrixTerm &term, const dealii::IndexSet &rows, const std::set<Row> &springs, const double shift)
  {
    dealii::IndexSet relevant(rows.size());
    relevant.add_indices(term.rows.begin(), term.rows.end());
    dealii::DynamicSparsityPattern sparsity(rows.size(), rows.size(), relevant);
    term.for_each_entry([&](const Row row, const Row column, double) { sparsity.add(row, column); });
    dealii::SparsityTools::distribute_sparsity_pattern(sparsity, rows, tree.communicator, relevant);
    matrix.reinit(rows, rows, sparsity, tree.communicator);

    term.for_each_entry([&](const Row row, const Row column, const double value) {
      const double factor = !is_stiffness(row, column, value) ? 1. : springs.count(row) > 0 ? 2. : 1. + shift;
      matrix.add(row, column, factor * value);
    });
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
