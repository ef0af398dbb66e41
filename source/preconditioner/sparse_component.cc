#include "preconditioner/sparse_component.h"

#include "base/parallel.h"
#include "multigrid/coarse_solver.h"

#include <deal.II/base/mpi_noncontiguous_partitioner.templates.h>

#include <utility>

namespace adafac::internal
{
template <int dim>
SparseComponent<dim>::SparseComponent(const UserDofs<dim> &dofs,
                                      UserComponent<dim> &component,
                                      const UserPatches<dim> &user,
                                      const LeafOperators &operators)
{
  using Row = MatrixTerm::Row;
  for (const auto &patch : user.patches)
    for (const auto &dof : patch.unknowns)
      locals.push_back(dof.local);
  CellLattices<dim> lattices(dofs, component);
  MatrixTerm term;
  const std::vector<double> numbers = number_points(dofs, lattices, term);
  const auto is_free = [&](const unsigned int point) { return numbers[point] > 0.; };

  // The user's constraints condense the patches' entries, as they do the user's matrix.
  term.for_each_entry = [&](const auto &action) {
    const std::vector<Index> support_points = index_range(dim, 0, component.degree);
    std::vector<std::pair<std::size_t, std::size_t>> by_slot;
    std::vector<std::pair<Row, double>> shares;
    for (std::size_t leaf = 0; leaf < operators.size(); ++leaf)
    {
      const PatchLayout &layout = operators[leaf]->layout;
      by_slot.assign(layout.vector_length, {});
      shares.clear();
      for (const auto &[cell, origin] : user.patches[leaf].cells)
      {
        const std::vector<GlobalDof> &of_cell = component.dofs_of(cell);
        for (std::size_t v = 0; v < of_cell.size(); ++v)
          if (auto &[first, end] = by_slot[layout.vertex_slots[layout.vertex_number(origin + support_points[v])]];
              end == 0)
          {
            first = shares.size();
            lattices.expand(lattices.point_of(of_cell[v]), is_free, [&](const unsigned int point, const double weight) {
              shares.emplace_back(static_cast<Row>(numbers[point] - 1), weight);
            });
            end = shares.size();
          }
      }
      operators[leaf]->for_each_pair([&](const int slot, const int other, const double value) {
        for (std::size_t i = by_slot[slot].first; i < by_slot[slot].second; ++i)
          for (std::size_t j = slot == other ? i : by_slot[other].first; j < by_slot[other].second; ++j)
            action(shares[i].first, shares[j].first,
                   (i != j && shares[i].first == shares[j].first ? 2 : 1) * shares[i].second * shares[j].second *
                     value);
      });
    }
  };
  finest.emplace(term, dofs.communicator);
  residual.reinit(finest->partitioner);
  correction.reinit(finest->partitioner);

  RowTable rows(numbers.size(), no_row);
  for (unsigned int point = 0; point < rows.size(); ++point)
    if (is_free(point))
      rows[point] = finest->partitioner->global_to_local(static_cast<Row>(numbers[point] - 1));
  coarsen(lattices, std::move(rows));
}

template <int dim>
std::vector<double> SparseComponent<dim>::number_points(const UserDofs<dim> &dofs,
                                                        const CellLattices<dim> &lattices,
                                                        MatrixTerm &term) const
{
  std::vector<double> numbers(lattices.n_points());
  term.first_owned = term.end_owned = exclusive_sum(locals.size(), dofs.communicator);
  for (const unsigned int local : locals)
    numbers[local] = static_cast<double>(++term.end_owned);
  if (n_ranks(dofs.communicator) > 1)
  {
    // Only its owner knows whether the matrix prescribes a DoF.
    std::vector<GlobalDof> ghosts(lattices.ghosts.size());
    for (const auto &[dof, point] : lattices.ghosts)
      ghosts[point - dofs.n_owned] = dof;
    const dealii::Utilities::MPI::NoncontiguousPartitioner owners(
      std::vector<GlobalDof>(dofs.owned.begin(), dofs.owned.end()), ghosts, dofs.communicator);
    owners.export_to_ghosted_array(dealii::ArrayView<const double>(numbers.data(), dofs.n_owned),
                                   dealii::ArrayView<double>(numbers.data() + dofs.n_owned, ghosts.size()));
  }
  for (std::size_t point = dofs.n_owned; point < numbers.size(); ++point)
    if (numbers[point] > 0.)
      term.rows.push_back(static_cast<MatrixTerm::Row>(numbers[point] - 1));
  term.add_owned_rows();
  return numbers;
}

template <int dim>
void SparseComponent<dim>::coarsen(CellLattices<dim> &lattices, RowTable rows)
{
  constexpr unsigned int negligible = 600;
  constexpr double least_gain = 1.1;
  const auto is_free = [&](const unsigned int point) { return rows[point] != no_row; };
  const AssembledLevel *last = &*finest;
  while (last->partitioner->size() > negligible)
  {
    // Ranks need not agree on how to interpolate, since all keep the rows that they share.
    std::vector<bool> remains = lattices.coarsen(is_free);
    std::vector<unsigned int> points(last->n_rows());
    std::vector<bool> stays(last->n_rows());
    double n_staying = 0;
    for (unsigned int point = 0; point < rows.size(); ++point)
      if (const unsigned int row = rows[point]; row != no_row)
      {
        points[row] = point;
        stays[row] = remains[point] || last->shares(row);
        n_staying += stays[row] && row < last->partitioner->locally_owned_size() ? 1. : 0.;
        rows[point] = stays[row] ? row : no_row;
      }
    n_staying = global_sum(n_staying, last->partitioner->get_mpi_communicator());
    if (n_staying == 0. || least_gain * n_staying > last->partitioner->size())
      break;
    const auto interpolate = [&](const unsigned int row, const auto &add) {
      lattices.expand(points[row], is_free,
                      [&](const unsigned int point, const double weight) { add(rows[point], weight); });
    };
    last = &*transfers.emplace_back(*last, stays, interpolate, rows).coarse;
  }
  const bool is_small = last->partitioner->size() <= CoarseSolver::cheap_to_factorise(dim);
  inverse =
    LevelInverse::v_cycle(*finest, transfers, is_small ? SparseInverse::Kind::direct : SparseInverse::Kind::classical);
}

template class SparseComponent<2>;
template class SparseComponent<3>;
} // namespace adafac::internal
