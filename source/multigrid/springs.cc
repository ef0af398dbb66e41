#include "multigrid/springs.h"

#include "base/disjoint_sets.h"
#include "base/parallel.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>
#include <limits>
#include <numeric>
#include <tuple>
#include <utility>

namespace adafac::internal
{
namespace
{
using Row = MatrixTerm::Row;

/// What decides on a block's spring.
struct Block
{
  void absorb(const Block &other)
  {
    const bool either_is_held = is_held || other.is_held;
    if (std::tie(other.stiffness, other.stiffest_row) > std::tie(stiffness, stiffest_row))
      *this = other;
    is_held = either_is_held;
  }

  bool is_held = false;
  double stiffness = 0;
  Row stiffest_row = 0;
};

/// Rows, each with what is known of its block, and the couplings that join them.
class Blocks
{
public:
  explicit Blocks(std::vector<Row> sorted_rows)
    : rows(std::move(sorted_rows))
    , sets(static_cast<int>(rows.size()))
    , blocks(rows.size())
  {}

  int position(const Row row) const
  {
    return static_cast<int>(std::lower_bound(rows.begin(), rows.end(), row) - rows.begin());
  }

  Row leader(const Row row) { return rows[sets.leader(position(row))]; }
  Block &of(const Row row) { return blocks[sets.leader(position(row))]; }

  void join(const Row a, const Row b)
  {
    Block both = of(a);
    both.absorb(of(b));
    sets.unite(position(a), position(b));
    of(a) = both;
  }

  const std::vector<Row> rows;

private:
  DisjointSets sets;
  std::vector<Block> blocks;
};

Blocks blocks_on_this_rank(const MatrixTerm &term)
{
  Blocks blocks(term.rows);
  std::vector<double> stiffness(term.rows.size());
  std::vector<double> sums(term.rows.size());
  term.for_each_entry([&](const Row row, const Row column, const double value) {
    sums[blocks.position(row)] += value;
    if (is_stiffness(row, column, value))
      stiffness[blocks.position(row)] += value;
    else if (row != column)
    {
      sums[blocks.position(column)] += value;
      blocks.join(row, column);
    }
  });

  constexpr double rounding = 64 * std::numeric_limits<double>::epsilon();
  for (std::size_t i = 0; i < term.rows.size(); ++i)
    blocks.of(term.rows[i]).absorb({std::abs(sums[i]) > rounding * stiffness[i], stiffness[i], term.rows[i]});
  return blocks;
}

std::vector<Row> without_repeats(std::vector<Row> rows)
{
  std::sort(rows.begin(), rows.end());
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

/// The blocks of the rows that several ranks touch, and of those rows' leaders on each rank.
Blocks blocks_across_ranks(const MatrixTerm &term, Blocks &own, MPI_Comm communicator)
{
  std::vector<Row> foreign;
  std::copy_if(term.rows.begin(), term.rows.end(), std::back_inserter(foreign),
               [&](const Row row) { return row < term.first_owned || row >= term.end_owned; });

  constexpr std::size_t record_length = 5;
  std::vector<std::uint64_t> records;
  for (const Row row : without_repeats(gather_everywhere(foreign, communicator)))
    if (std::binary_search(term.rows.begin(), term.rows.end(), row))
    {
      const Block &block = own.of(row);
      std::uint64_t stiffness_bits = 0;
      std::memcpy(&stiffness_bits, &block.stiffness, sizeof(double));
      records.insert(records.end(),
                     {row, own.leader(row), block.is_held ? 1U : 0U, stiffness_bits, block.stiffest_row});
    }
  records = gather_everywhere(records, communicator);

  std::vector<Row> rows;
  for (std::size_t i = 0; i < records.size(); i += record_length)
    rows.insert(rows.end(), {records[i], records[i + 1]});
  Blocks blocks(without_repeats(std::move(rows)));
  for (std::size_t i = 0; i < records.size(); i += record_length)
  {
    Block block{records[i + 2] != 0, 0., records[i + 4]};
    std::memcpy(&block.stiffness, &records[i + 3], sizeof(double));
    blocks.join(records[i], records[i + 1]);
    blocks.of(records[i]).absorb(block);
  }
  return blocks;
}
} // namespace

void MatrixTerm::add_owned_rows()
{
  rows = without_repeats(std::move(rows));
  const auto owned = rows.insert(std::lower_bound(rows.begin(), rows.end(), first_owned), end_owned - first_owned, 0);
  std::iota(owned, owned + static_cast<std::ptrdiff_t>(end_owned - first_owned), first_owned);
}

std::set<Row> place_springs(const MatrixTerm &term, MPI_Comm communicator)
{
  Blocks own = blocks_on_this_rank(term);
  Blocks shared = blocks_across_ranks(term, own, communicator);
  std::set<Row> springs;
  for (const Row row : term.rows)
    if (own.leader(row) == row)
    {
      const bool is_shared = std::binary_search(shared.rows.begin(), shared.rows.end(), row);
      if (const Block &block = is_shared ? shared.of(row) : own.of(row); !block.is_held)
        springs.insert(block.stiffest_row);
    }
  return springs;
}
} // namespace adafac::internal
