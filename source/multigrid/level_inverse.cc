#include "multigrid/level_inverse.h"

#include "base/parallel.h"
#include "base/text.h"

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparsity_tools.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace adafac::internal
{
namespace
{
/// Calls action(row, column, value) for both halves, by global indices.
template <typename Action>
void for_each_entry(const AssembledLevel &level, const Action &action)
{
  const dealii::Utilities::MPI::Partitioner &indices = *level.partitioner;
  for (unsigned int row = 0; row < level.n_rows(); ++row)
    level.for_each_in_row(row, [&](const unsigned int column, const double value) {
      action(indices.local_to_global(row), indices.local_to_global(column), value);
      action(indices.local_to_global(column), indices.local_to_global(row), value);
    });
}

class LibraryInverse : public LevelInverse
{
public:
  LibraryInverse(const AssembledLevel &level, const SparseInverse::Kind kind)
  {
    const dealii::Utilities::MPI::Partitioner &indices = *level.partitioner;
    const dealii::IndexSet &owned = indices.locally_owned_range();
    {
      dealii::IndexSet relevant = owned;
      relevant.add_indices(indices.ghost_indices());
      dealii::DynamicSparsityPattern sparsity(owned.size(), owned.size(), relevant);
      for_each_entry(level, [&](const auto row, const auto column, double) { sparsity.add(row, column); });
      dealii::SparsityTools::distribute_sparsity_pattern(sparsity, owned, indices.get_mpi_communicator(), relevant);
      matrix.reinit(owned, owned, sparsity, indices.get_mpi_communicator());
    }
    for_each_entry(level,
                   [&](const auto row, const auto column, const double value) { matrix.add(row, column, value); });
    matrix.compress(dealii::VectorOperation::add);
    inverse.emplace(matrix, kind);
    if (!inverse->needs_matrix())
      matrix.clear();
  }

  void vmult(Vector &solution, const Vector &right_hand_side) const override
  {
    inverse->vmult(solution, right_hand_side);
  }

  std::string name() const override { return inverse->name(); }

private:
  dealii::TrilinosWrappers::SparseMatrix matrix;
  std::optional<SparseInverse> inverse;
};

#ifdef DEAL_II_WITH_UMFPACK
/// Trilinos and hypre need MPI, which a serial program need not have started.
class SerialInverse : public LevelInverse
{
public:
  explicit SerialInverse(const AssembledLevel &level)
  {
    constexpr unsigned int most_rows = 200000;
    require(level.n_rows() <= most_rows, "The coarse mesh has ", level.n_rows(),
            " unknowns, and so needs an AMG, which needs MPI. Start main() with Utilities::MPI::MPI_InitFinalize.");
    dealii::DynamicSparsityPattern couplings(level.n_rows());
    for_each_entry(level, [&](const auto row, const auto column, double) { couplings.add(row, column); });
    dealii::SparsityPattern pattern;
    pattern.copy_from(couplings);
    dealii::SparseMatrix<double> matrix(pattern);
    for_each_entry(level,
                   [&](const auto row, const auto column, const double value) { matrix.add(row, column, value); });
    factorisation.initialize(matrix);
  }

  void vmult(Vector &solution, const Vector &right_hand_side) const override
  {
    dealii::Vector<double> values(right_hand_side.begin(), right_hand_side.end());
    factorisation.solve(values);
    std::copy(values.begin(), values.end(), solution.begin());
  }

  std::string name() const override { return "direct"; }

private:
  dealii::SparseDirectUMFPACK factorisation;
};
#endif

class SparseCycle : public LevelInverse
{
public:
  SparseCycle(const AssembledLevel &level, const SparseTransfer &transfer, std::unique_ptr<LevelInverse> coarse_inverse)
    : level(level)
    , transfer(transfer)
    , coarse_inverse(std::move(coarse_inverse))
    , defect(level.partitioner)
    , coarse_defect(transfer.coarse->partitioner)
    , coarse_correction(transfer.coarse->partitioner)
  {}

  void vmult(Vector &solution, const Vector &right_hand_side) const override
  {
    level.smooth_forward(solution, defect, right_hand_side);
    transfer.restrict_to(coarse_defect, defect);
    coarse_inverse->vmult(coarse_correction, coarse_defect);
    transfer.prolong_add(solution, coarse_correction);
    level.smooth_backward(solution, defect, right_hand_side);
  }

  std::string name() const override { return coarse_inverse->name(); }

private:
  const AssembledLevel &level;
  const SparseTransfer &transfer;
  const std::unique_ptr<LevelInverse> coarse_inverse;
  mutable Vector defect;
  mutable Vector coarse_defect;
  mutable Vector coarse_correction;
};
} // namespace

std::unique_ptr<LevelInverse> LevelInverse::of_library(const AssembledLevel &level, const SparseInverse::Kind kind)
{
#ifdef DEAL_II_WITH_UMFPACK
  if (!mpi_is_running())
    return std::make_unique<SerialInverse>(level);
#endif
  require(
    mpi_is_running(),
    "This deal.II has no UMFPACK, so the coarse solver needs MPI. Start main() with Utilities::MPI::MPI_InitFinalize.");
  return std::make_unique<LibraryInverse>(level, kind);
}

std::unique_ptr<LevelInverse> LevelInverse::v_cycle(const AssembledLevel &level,
                                                    const std::list<SparseTransfer> &transfers,
                                                    const SparseInverse::Kind kind)
{
  std::unique_ptr<LevelInverse> inverse = of_library(transfers.empty() ? level : *transfers.back().coarse, kind);
  for (auto transfer = transfers.rbegin(); transfer != transfers.rend(); ++transfer)
    inverse = std::make_unique<SparseCycle>(
      std::next(transfer) == transfers.rend() ? level : *std::next(transfer)->coarse, *transfer, std::move(inverse));
  return inverse;
}
} // namespace adafac::internal
