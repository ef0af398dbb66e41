#include "multigrid/sparse_transfer.h"

#include "base/parallel.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

namespace adafac::internal
{
SparseTransfer::SparseTransfer(const AssembledLevel &fine,
                               const PatchLayout &layout,
                               const PatchLayout &coarser,
                               RowTable &rows)
  : unit(1. / power(layout.k, layout.dim))
{
  const int k = layout.k;
  const std::size_t n_vertices = layout.vertices.size();
  std::vector<std::size_t> places(fine.n_rows());
  std::vector<bool> stays(fine.n_rows());
  RowTable coarse_rows;
  for (std::size_t i = 0; i < rows.size(); ++i)
    if (rows[i] != no_row)
      places[rows[i]] = i;
  for (std::size_t first = 0; first < rows.size(); first += n_vertices)
    for (const Index &point : coarser.vertices)
      if (const unsigned int row = coarse_rows.emplace_back(rows[first + layout.vertex_number(k * point)]);
          row != no_row)
        stays[row] = true;

  std::vector<std::vector<std::pair<int, float>>> by_vertex;
  for (const Index &vertex : layout.vertices)
  {
    by_vertex.emplace_back();
    for (const Index &point : coarser.vertices)
    {
      int numerator = 1;
      for (int axis = 0; axis < layout.dim; ++axis)
        numerator *= std::max(0, k - std::abs(vertex[axis] - k * point[axis]));
      if (numerator > 0)
        by_vertex.back().emplace_back(layout.vertex_number(k * point), numerator);
    }
  }
  const auto interpolate = [&](const unsigned int fine_row, const auto &add) {
    const std::size_t place = places[fine_row];
    for (const auto &[vertex, numerator] : by_vertex[place % n_vertices])
      if (const unsigned int row = rows[place - place % n_vertices + vertex]; row != no_row)
        add(row, numerator * unit);
  };
  keep(fine, stays, interpolate, coarse_rows);
  rows = std::move(coarse_rows);
}

void SparseTransfer::keep(const AssembledLevel &fine,
                          const std::vector<bool> &stays,
                          const Interpolation &interpolate,
                          RowTable &rows)
{
  Vector numbers(fine.partitioner);
  MatrixTerm term;
  term.first_owned = term.end_owned =
    exclusive_sum(std::count(stays.begin(), stays.begin() + numbers.locally_owned_size(), true),
                  fine.partitioner->get_mpi_communicator());
  for (unsigned int row = 0; row < numbers.locally_owned_size(); ++row)
    numbers.local_element(row) = stays[row] ? static_cast<double>(term.end_owned++) : 0.;
  numbers.update_ghost_values();
  const auto number_of = [&](const unsigned int row) { return static_cast<unsigned int>(numbers.local_element(row)); };

  const std::function<void(unsigned int, double)> add = [&](const unsigned int row, const double weight) {
    parents.push_back({number_of(row), static_cast<float>(weight / unit)});
  };
  for (unsigned int row = 0; row < fine.n_rows(); ++row)
  {
    interpolate(row, add);
    starts.push_back(parents.size());
  }
  assemble(fine, std::move(term));
  for (unsigned int &row : rows)
    row = row == no_row ? no_row : coarse->partitioner->global_to_local(number_of(row));
}

SparseTransfer::SparseTransfer(const AssembledLevel &fine,
                               const SplitElements &elements,
                               const std::vector<unsigned int> &vertices)
  : unit(1. / 840)
{
  MPI_Comm communicator = fine.partitioner->get_mpi_communicator();
  const auto owned_end = vertices.begin() + fine.partitioner->locally_owned_size();
  const auto is_corner = [&](const unsigned int vertex) { return elements.is_corner(vertex); };
  MatrixTerm term;
  term.first_owned = term.end_owned =
    exclusive_sum(std::count_if(vertices.begin(), owned_end, is_corner), communicator);

  // An element may lie on several ranks. Rows count from one here, so that zero marks a corner that is not free.
  std::vector<double> rows(elements.n_corners);
  for (auto vertex = vertices.begin(); vertex != owned_end; ++vertex)
    if (is_corner(*vertex))
      elements.for_each_parent(
        *vertex, [&](const unsigned int corner, double) { rows[corner] = static_cast<double>(++term.end_owned); });
  global_sum(rows, communicator);

  for (const unsigned int vertex : vertices)
  {
    elements.for_each_parent(vertex, [&](const unsigned int corner, const double weight) {
      if (rows[corner] > 0.)
        parents.push_back({static_cast<unsigned int>(rows[corner]) - 1, static_cast<float>(weight / unit)});
    });
    starts.push_back(parents.size());
  }
  assemble(fine, std::move(term));
}

void SparseTransfer::assemble(const AssembledLevel &fine, MatrixTerm term)
{
  parents.shrink_to_fit();
  for (const Parent &parent : parents)
    if (parent.row < term.first_owned || parent.row >= term.end_owned)
      term.rows.push_back(parent.row);
  term.add_owned_rows();

  // P^T L P and its transpose add up to the matrix.
  term.for_each_entry = [&](const auto &action) {
    std::vector<std::pair<unsigned int, double>> row_of_LP;
    for (unsigned int row = 0; row < fine.n_rows(); ++row)
    {
      row_of_LP.clear();
      fine.for_each_in_row(row, [&](const unsigned int column, const double value) {
        for_each_parent(column, [&](const unsigned int parent, const double weight) {
          const auto known = std::find_if(row_of_LP.begin(), row_of_LP.end(),
                                          [parent](const auto &entry) { return entry.first == parent; });
          (known != row_of_LP.end() ? *known : row_of_LP.emplace_back(parent, 0.)).second += value * weight;
        });
      });
      for_each_parent(row, [&](const unsigned int parent, const double weight) {
        for (const auto &[other, value] : row_of_LP)
          action(parent, other, (parent == other ? 2 : 1) * weight * value);
      });
    }
  };
  coarse.emplace(term, fine.partitioner->get_mpi_communicator());
  for (Parent &parent : parents)
    parent.row = coarse->partitioner->global_to_local(parent.row);
}

void SparseTransfer::restrict_to(Vector &coarse_values, const Vector &values) const
{
  coarse_values = 0.;
  for (unsigned int i = 0; i < values.locally_owned_size(); ++i)
    for_each_parent(i, [&](const unsigned int parent, const double weight) {
      coarse_values.local_element(parent) += weight * values.local_element(i);
    });
  coarse_values.compress(dealii::VectorOperation::add);
}

void SparseTransfer::prolong_add(Vector &values, const Vector &coarse_values) const
{
  coarse_values.update_ghost_values();
  for (unsigned int i = 0; i < values.locally_owned_size(); ++i)
    for_each_parent(i, [&](const unsigned int parent, const double weight) {
      values.local_element(i) += weight * coarse_values.local_element(parent);
    });
  coarse_values.zero_out_ghost_values();
}
} // namespace adafac::internal
