#include "base/directory.h"

#include <algorithm>
#include <limits>

namespace adafac::internal
{
Directory::Directory(const std::vector<Key> &keys, MPI_Comm communicator)
  : communicator(communicator)
{
  const int size = n_ranks(communicator);
  if (size == 1)
    return;
  Messages questions;
  for (const Key &key : keys)
  {
    std::vector<std::uint64_t> &words = questions[keepers.emplace_back(keeper_of(key, size))];
    words.insert(words.end(), key.begin(), key.end());
  }

  std::map<Key, std::size_t> numbers;
  for (const auto &[rank, words] : deliver(questions, communicator))
    for (std::size_t i = 0; i < words.size(); i += 4)
      kept_numbers[rank].push_back(
        numbers.try_emplace({{words[i], words[i + 1], words[i + 2], words[i + 3]}}, numbers.size()).first->second);
  n_kept = numbers.size();
}

std::vector<std::uint64_t> Directory::minimum(std::vector<std::uint64_t> values) const
{
  if (n_ranks(communicator) == 1)
    return values;
  Messages offers;
  for (std::size_t i = 0; i < values.size(); ++i)
    offers[keepers[i]].push_back(values[i]);
  std::vector<std::uint64_t> least(n_kept, std::numeric_limits<std::uint64_t>::max());
  for (const auto &[rank, offered] : deliver(offers, communicator))
  {
    auto value = offered.begin();
    for (const std::size_t number : kept_numbers.at(rank))
      least[number] = std::min(least[number], *value++);
  }

  Messages answers;
  for (const auto &[rank, numbers] : kept_numbers)
    for (const std::size_t number : numbers)
      answers[rank].push_back(least[number]);
  answers = deliver(answers, communicator);
  std::map<unsigned int, std::size_t> n_read;
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = answers.at(keepers[i])[n_read[keepers[i]]++];
  return values;
}
} // namespace adafac::internal
