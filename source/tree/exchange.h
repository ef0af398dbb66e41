#pragma once

#include <mpi.h>

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <utility>
#include <vector>

namespace adafac::internal
{
/// What this rank has done so far.
struct Counters
{
  std::uint64_t sweeps = 0;     ///< Traversals of all patches.
  std::uint64_t exchanges = 0;  ///< Completions of partial sums.
  std::uint64_t rounds = 0;     ///< Waits for messages within those.
  std::uint64_t reductions = 0; ///< Global sums.
  std::uint64_t messages = 0;
  std::uint64_t bytes = 0;
};

/// What copies make of their values. A maximum is for values that are not negative.
enum class Combination
{
  sum,
  maximum
};

/**
 * Sums the values of entities over all ranks that hold them. Every holder receives the same bits.
 *
 * Up to `fan` holders send to each other directly, in one round. More holders, as near the root, form a tree of that
 * degree, so that no rank's traffic grows linearly with the number of ranks.
 */
class Exchange
{
public:
  using Key = std::array<std::uint64_t, 4>;

  /// `candidates` are the entities that other ranks may hold too, by local number, which must ascend with the key.
  Exchange(MPI_Comm communicator, const std::vector<std::pair<int, Key>> &candidates, int fan);

  /// For the entities that other ranks do hold, whether this rank is the lowest holder.
  const std::map<int, bool> &shared() const { return lowest_holder; }

  template <typename Number>
  struct Segment
  {
    Number *values;
    int length;
  };

  template <typename Number>
  using Locator = std::function<Segment<Number>(int entity)>;

  /// A sum on its way. Its segments must rest until it is finished, and all ranks finish theirs in the same order.
  template <typename Number>
  class Transit;

  /// Sums the segments of the entities in [first, last), with one message per peer for all locators.
  template <typename Number>
  void sum(int first,
           int last,
           const std::vector<Locator<Number>> &locators,
           Counters &counters,
           Combination combination = Combination::sum) const
  {
    Transit<Number>(*this, first, last, locators, counters, combination).finish();
  }

private:
  /// An entity's new value is the sum of what it receives, in the order of the ranks. A rank may be its own peer.
  struct Round
  {
    std::map<int, std::vector<int>> sends;
    std::map<int, std::vector<int>> receives;
  };

  MPI_Comm communicator;
  std::map<int, Round> rounds;
  std::map<int, bool> lowest_holder;

  /// Each sum has a tag of its own, since the rounds of several may interleave.
  mutable unsigned int n_started = 0;
};

template <typename Number>
class Exchange::Transit
{
public:
  /// Posts the first round.
  Transit(const Exchange &exchange,
          int first,
          int last,
          std::vector<Locator<Number>> locators,
          Counters &counters,
          Combination combination);
  Transit(const Transit &) = delete;
  Transit &operator=(const Transit &) = delete;
  ~Transit() { finish(); }

  /// Goes on as far as it can without waiting.
  void advance();
  void finish();

private:
  void post_round();
  void take_round();

  template <typename Action>
  void for_each_segment(const std::vector<int> &entities, const Action &action) const;

  const Exchange &exchange;
  const int first;
  const int last;
  const std::vector<Locator<Number>> locators;
  Counters &counters;
  const Combination combination;
  const int tag;

  std::map<int, Round>::const_iterator round;
  std::map<int, std::vector<Number>> incoming;
  std::map<int, std::vector<Number>> outgoing;
  std::vector<MPI_Request> requests;
};
} // namespace adafac::internal
