#include "multigrid/sparse_level.h"

#include "base/memory.h"
#include "kernels/shared_shapes.h"
#include "multigrid/coarse_solver.h"

#include <algorithm>
#include <iterator>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
SparseLevel::SparseLevel(const PatchTree &tree,
                         const int level,
                         const MatrixOf &matrix_of,
                         const bool has_inactive_cells,
                         const SolverParameters::CoarseSolver choice,
                         const Field *chosen)
  : tree(tree)
  , level(level)
{
  using Choice = SolverParameters::CoarseSolver;
  using Row = MatrixTerm::Row;
  const int first_node = tree.level_start[level];
  const int last_node = tree.level_start[level + 1];
  {
    MatrixTerm term;
    const Field numbers = number_rows(matrix_of, chosen, term);
    if (!on_any_rank(!term.rows.empty(), tree.communicator))
      return;
    term.for_each_entry = [&](const auto &action) {
      for (int n = first_node; n < last_node; ++n)
        matrix_of(n).for_each_pair([&action, own = numbers[n]](const int slot, const int other, const double value) {
          // A periodic vertex may be its own neighbour.
          if (own[slot] > 0. && own[other] > 0.)
            action(static_cast<Row>(own[slot] - 1), static_cast<Row>(own[other] - 1),
                   slot != other && own[slot] == own[other] ? 2 * value : value);
        });
    };
    assemble(term, matrix_of, has_inactive_cells);
    rows.reserve(first_node < last_node ? (last_node - first_node) * tree.nodes[first_node].layout->vertices.size()
                                        : 0);
    for (int n = first_node; n < last_node; ++n)
      for (const int slot : tree.nodes[n].layout->vertex_slots)
        rows.push_back(numbers[n][slot] > 0.
                         ? assembled->partitioner->global_to_local(static_cast<Row>(numbers[n][slot] - 1))
                         : no_row);
  }

  const auto library_for = [&](const AssembledLevel &last) {
    if (choice == Choice::amg)
      return SparseInverse::Kind::aggregation;
    return choice == Choice::direct || last.partitioner->size() <= CoarseSolver::cheap_to_factorise(tree.dim)
             ? SparseInverse::Kind::direct
             : SparseInverse::Kind::classical;
  };
  is_exact = library_for(matrix()) == SparseInverse::Kind::direct;
  if (library_for(matrix()) == SparseInverse::Kind::classical)
    coarsen();
  inverse =
    LevelInverse::v_cycle(matrix(), transfers, library_for(transfers.empty() ? matrix() : *transfers.back().coarse));
}

Field SparseLevel::number_rows(const MatrixOf &matrix_of, const Field *chosen, MatrixTerm &term) const
{
  const int first_node = tree.level_start[level];
  const int last_node = tree.level_start[level + 1];
  const TracePattern pattern(tree);
  Traces traces(tree, pattern, level, level);
  Field numbers(tree, [&](const PatchTree::Node &node) { return node.place.level == level; });
  const auto complete = [&] {
    for (int n = first_node; n < last_node; ++n)
      traces.store(n, numbers[n]);
    traces.sum();
    for (int n = first_node; n < last_node; ++n)
      traces.load(n, numbers[n]);
  };

  // The field starts as the diagonal, which tells the vertices of active cells.
  for (int n = first_node; n < last_node; ++n)
    matrix_of(n).write_diagonal(numbers[n]);
  complete();
  std::vector<double *> owned;
  for (int n = first_node; n < last_node; ++n)
  {
    tree.nodes[n].keep_free(numbers[n]);
    if (chosen != nullptr)
      multiply(tree.nodes[n].layout->vector_length, 1., (*chosen)[n], numbers[n]);
    for (int part = 0; part < tree.n_parts; ++part)
      for (const int slot : tree.nodes[n].layout->part_slots[part])
        if (std::exchange(numbers[n][slot], 0.) > 0. && tree.owns(n, part))
          owned.push_back(numbers[n] + slot);
  }
  term.first_owned = term.end_owned = exclusive_sum(owned.size(), tree.communicator);
  for (double *number : owned)
    *number = static_cast<double>(++term.end_owned);
  complete();

  for (int n = first_node; n < last_node; ++n)
    for (const int slot : tree.nodes[n].layout->vertex_slots)
      if (const auto number = static_cast<MatrixTerm::Row>(numbers[n][slot]);
          number > 0 && (number <= term.first_owned || number > term.end_owned))
        term.rows.push_back(number - 1);
  term.add_owned_rows();
  return numbers;
}

bool SparseLevel::is_anchored(const MatrixOf &matrix_of) const
{
  bool anchored = false;
  for (int n = tree.level_start[level]; n < tree.level_start[level + 1] && !anchored; ++n)
    anchored = !tree.nodes[n].dirichlet->empty() || matrix_of(n).has_row_sums();
  return on_any_rank(anchored, tree.communicator);
}

void SparseLevel::assemble(const MatrixTerm &term, const MatrixOf &matrix_of, const bool has_inactive_cells)
{
  // Without inactive cells the matrix is one block, which even the weakest condition holds.
  std::set<MatrixTerm::Row> springs;
  if (has_inactive_cells || !is_anchored(matrix_of))
    springs = place_springs(term, tree.communicator);

  // Coarse vertices in inactive cells or padding can have linearly dependent basis functions.
  const double shift = has_inactive_cells || level < tree.base_level() ? 1e-9 : 0.;
  MatrixTerm definite = term;
  if (shift != 0. || !springs.empty())
    definite.for_each_entry = [&](const auto &action) {
      term.for_each_entry([&](const auto row, const auto column, const double value) {
        action(row, column,
               (!is_stiffness(row, column, value) ? 1.
                : springs.count(row) > 0          ? 2.
                                                  : 1. + shift) *
                 value);
      });
    };
  assembled.emplace(definite, tree.communicator);
}

void SparseLevel::coarsen()
{
  if (tree.topology->has_parallel_roots || tree.topology->box.cells[0] != 1 || tree.patches_per_edge(level) != 1)
    return;
  const auto last = [&]() -> const AssembledLevel & { return transfers.empty() ? matrix() : *transfers.back().coarse; };
  const auto layout_of = [&](const int number) -> const PatchLayout & {
    return shared_layout(tree.dim, tree.k, power(tree.k, number));
  };
  const auto drop_if_empty = [&] {
    const bool is_empty = last().partitioner->size() == 0;
    if (is_empty)
      transfers.pop_back();
    return_free_memory();
    return is_empty;
  };
  return_free_memory();
  RowTable table = rows;
  for (int finer = level; finer > 0; --finer)
  {
    transfers.emplace_back(last(), layout_of(finer), layout_of(finer - 1), table);
    if (drop_if_empty())
      return;
  }

  const SplitElements elements(*tree.topology);
  if (elements.empty())
    return;
  std::vector<unsigned int> vertices(last().n_rows());
  auto row = table.begin();
  for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
    for (int corner = 0; corner < 1 << tree.dim; ++corner, ++row)
      if (*row != no_row)
        vertices[*row] = tree.topology->roots[tree.nodes[n].place.root].vertices[corner];
  transfers.emplace_back(last(), elements, vertices);
  ends_on_elements = !drop_if_empty();
}

int SparseLevel::solve(Vector &solution, Vector &right_hand_side, const double reduction)
{
  if (is_exact || reduction >= 1.)
  {
    inverse->vmult(solution, right_hand_side);
    return 1;
  }

  // deal.II's CG stops on the Euclidean norm, which is blind where eps is small. This one goes by the energy.
  constexpr int patience = 40;
  Vector &residual = right_hand_side;
  Vector direction(matrix().partitioner);
  Vector work(matrix().partitioner);
  solution = 0.;
  double first = 0;
  double last = 0;
  for (int step = 0; step < patience; ++step)
  {
    inverse->vmult(work, residual);
    const double present = work * residual;
    if (!(present > 0.))
      return step + 1;
    first = step == 0 ? present : first;
    direction.sadd(step == 0 ? 0. : present / last, work);
    matrix().vmult(work, direction);
    const double length = present / (direction * work);
    solution.add(length, direction);

    // The step just taken gains about as much as the one before it.
    if (step > 0 && present * std::min(1., present / last) <= reduction * reduction * first)
      return step + 1;
    residual.add(-length, work);
    last = present;
  }

  // The mesh has told a poor way to coarsen, as with very flat elements.
  if (!transfers.empty())
  {
    inverse = LevelInverse::of_library(matrix(), SparseInverse::Kind::classical);
    transfers.clear();
    ends_on_elements = false;
  }
  return patience;
}

std::string SparseLevel::name(const double reduction) const
{
  return std::string(is_exact || reduction >= 1. ? "" : "CG with ") + (transfers.empty() ? "" : "Gauss-Seidel over ") +
         (ends_on_elements ? "P1 on the elements, " : "") + inverse->name();
}
} // namespace adafac::internal
