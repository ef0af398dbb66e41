#pragma once

#include "base/key_numbers.h"
#include "base/parallel.h"

#include <array>
#include <cstdint>
#include <map>
#include <vector>

namespace adafac::internal
{
/// Lets the ranks that name the same key agree on a value for it. Each key is looked after by one rank.
class Directory
{
public:
  using Key = std::array<std::uint64_t, 4>;

  /// The rank that looks after a key.
  static unsigned int keeper_of(const Key &key, const int n_ranks) { return hash_of(key) % n_ranks; }

  /// This rank's keys, none of them twice. All ranks call the constructor and minimum() together.
  Directory(const std::vector<Key> &keys, MPI_Comm communicator);

  /// For each key, the least of the values that the ranks give for it.
  std::vector<std::uint64_t> minimum(std::vector<std::uint64_t> values) const;

private:
  const MPI_Comm communicator;
  std::vector<unsigned int> keepers;

  /// By asking rank, the numbers that its keys have among those that this rank looks after.
  std::map<unsigned int, std::vector<std::size_t>> kept_numbers;
  std::size_t n_kept = 0;
};
} // namespace adafac::internal
