#include "tree/exchange.h"

#include "base/directory.h"
#include "base/parallel.h"
#include "kernels/vector_operations.h"

#include <algorithm>
#include <type_traits>

namespace adafac::internal
{
namespace
{
constexpr int first_tag = 4711;
constexpr unsigned int n_tags = 1024;

/// Rounds before this one gather towards the leaders of a tree, and those after it spread the result.
constexpr int middle_round = 32;

template <typename Number>
void combine_into(const Combination combination, const int length, const Number *values, Number *totals)
{
  // The interiors of shared patches are long enough for SIMD.
  if (combination == Combination::sum)
    add_weighted<Number>(length, 1., nullptr, values, totals);
  else
    std::transform(totals, totals + length, values, totals,
                   [](const Number a, const Number b) { return std::max(a, b); });
}

/// For each holder: whether it is the lowest, then (round, peer, whether it sends) for each of its transfers.
Messages plan_transfers(std::vector<unsigned int> holders, const std::size_t fan)
{
  Messages plans;
  for (const unsigned int holder : holders)
    plans[holder] = {holder == holders.front() ? 1U : 0U};
  const auto transfer = [&](const std::uint64_t round, const unsigned int from, const unsigned int to) {
    plans[from].insert(plans[from].end(), {round, to, 1});
    plans[to].insert(plans[to].end(), {round, from, 0});
  };

  for (int depth = 0; holders.size() > fan; ++depth)
  {
    std::vector<unsigned int> leaders;
    for (std::size_t i = 0; i < holders.size(); ++i)
    {
      if (i % fan == 0)
        leaders.push_back(holders[i]);
      transfer(depth, holders[i], leaders.back());
      transfer(2 * middle_round - depth, leaders.back(), holders[i]);
    }
    holders = leaders;
  }
  if (holders.size() > 1)
    for (const unsigned int from : holders)
      for (const unsigned int to : holders)
        transfer(middle_round, from, to);
  return plans;
}

/// A directory's answer to each rank: for each key asked, the length of the rank's plan and the plan.
Messages answer(const Messages &questions, const int fan)
{
  const auto for_each_question = [&](const auto &action) {
    for (const auto &[rank, words] : questions)
      for (std::size_t i = 0; i < words.size(); i += 4)
        action(rank, Exchange::Key{{words[i], words[i + 1], words[i + 2], words[i + 3]}});
  };
  std::map<Exchange::Key, std::vector<unsigned int>> holders;
  for_each_question([&](const unsigned int rank, const Exchange::Key &key) { holders[key].push_back(rank); });

  Messages answers;
  std::map<std::vector<unsigned int>, Messages> plans;
  for_each_question([&](const unsigned int rank, const Exchange::Key &key) {
    const auto [entry, is_new] = plans.try_emplace(holders[key]);
    if (is_new)
      entry->second = plan_transfers(entry->first, fan);
    const std::vector<std::uint64_t> &plan = entry->second[rank];
    answers[rank].push_back(plan.size());
    answers[rank].insert(answers[rank].end(), plan.begin(), plan.end());
  });
  return answers;
}
} // namespace

Exchange::Exchange(MPI_Comm communicator, const std::vector<std::pair<int, Key>> &candidates, const int fan)
  : communicator(communicator)
{
  const int size = n_ranks(communicator);
  if (size == 1)
    return;

  Messages questions;
  for (const auto &[entity, key] : candidates)
  {
    std::vector<std::uint64_t> &words = questions[Directory::keeper_of(key, size)];
    words.insert(words.end(), key.begin(), key.end());
  }
  const Messages answers = deliver(answer(deliver(questions, communicator), fan), communicator);

  std::map<unsigned int, std::size_t> read;
  for (const auto &[entity, key] : candidates)
  {
    const unsigned int directory = Directory::keeper_of(key, size);
    const std::uint64_t *plan = answers.at(directory).data() + read[directory];
    const std::uint64_t length = *plan++;
    read[directory] += 1 + length;
    if (length > 1)
      lowest_holder[entity] = plan[0] != 0;
    for (std::uint64_t i = 1; i < length; i += 3)
    {
      Round &round = rounds[static_cast<int>(plan[i])];
      (plan[i + 2] != 0 ? round.sends : round.receives)[static_cast<int>(plan[i + 1])].push_back(entity);
    }
  }
}

template <typename Number>
Exchange::Transit<Number>::Transit(const Exchange &exchange,
                                   const int first,
                                   const int last,
                                   std::vector<Locator<Number>> locators,
                                   Counters &counters,
                                   const Combination combination)
  : exchange(exchange)
  , first(first)
  , last(last)
  , locators(std::move(locators))
  , counters(counters)
  , combination(combination)
  , tag(first_tag + static_cast<int>(exchange.n_started++ % n_tags))
  , round(exchange.rounds.begin())
{
  ++counters.exchanges;
  post_round();
}

template <typename Number>
template <typename Action>
void Exchange::Transit<Number>::for_each_segment(const std::vector<int> &entities, const Action &action) const
{
  for (auto entity = std::lower_bound(entities.begin(), entities.end(), first);
       entity != entities.end() && *entity < last; ++entity)
    for (const Locator<Number> &locate : locators)
      action(locate(*entity));
}

template <typename Number>
void Exchange::Transit<Number>::post_round()
{
  MPI_Datatype type = std::is_same_v<Number, float> ? MPI_FLOAT : MPI_DOUBLE;

  // A round without messages need not hold up the next.
  while (round != exchange.rounds.end())
  {
    const int rank = this_rank(exchange.communicator);
    for (const auto &[peer, entities] : round->second.receives)
    {
      int length = 0;
      for_each_segment(entities, [&](const Segment<Number> &segment) { length += segment.length; });
      if (peer != rank && length > 0)
      {
        incoming[peer].resize(length);
        MPI_Irecv(incoming[peer].data(), length, type, peer, tag, exchange.communicator, &requests.emplace_back());
      }
    }
    for (const auto &[peer, entities] : round->second.sends)
    {
      std::vector<Number> &buffer = (peer == rank ? incoming : outgoing)[peer];
      for_each_segment(entities, [&](const Segment<Number> &segment) {
        buffer.insert(buffer.end(), segment.values, segment.values + segment.length);
      });
      if (peer != rank && !buffer.empty())
      {
        MPI_Isend(buffer.data(), static_cast<int>(buffer.size()), type, peer, tag, exchange.communicator,
                  &requests.emplace_back());
        ++counters.messages;
        counters.bytes += buffer.size() * sizeof(Number);
      }
    }
    if (!requests.empty())
    {
      ++counters.rounds;
      return;
    }
    take_round();
  }
}

template <typename Number>
void Exchange::Transit<Number>::take_round()
{
  for (const auto &[peer, entities] : round->second.receives)
    for_each_segment(entities, [](const Segment<Number> &segment) { std::fill_n(segment.values, segment.length, 0); });
  for (const auto &[peer, entities] : round->second.receives)
  {
    const Number *next = incoming[peer].data();
    for_each_segment(entities, [&](const Segment<Number> &segment) {
      combine_into(combination, segment.length, next, segment.values);
      next += segment.length;
    });
  }
  incoming.clear();
  outgoing.clear();
  requests.clear();
  ++round;
}

template <typename Number>
void Exchange::Transit<Number>::advance()
{
  int has_arrived = 0;
  if (!requests.empty())
    MPI_Testall(static_cast<int>(requests.size()), requests.data(), &has_arrived, MPI_STATUSES_IGNORE);
  if (has_arrived == 0)
    return;
  take_round();
  post_round();
}

template <typename Number>
void Exchange::Transit<Number>::finish()
{
  while (!requests.empty())
  {
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    take_round();
    post_round();
  }
}

template class Exchange::Transit<double>;
template class Exchange::Transit<float>;
} // namespace adafac::internal
