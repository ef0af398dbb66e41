#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace adafac::internal
{
/// Of a sequence of integers.
template <typename Key>
std::uint64_t hash_of(const Key &key)
{
  std::uint64_t mixed = 0;
  for (const auto word : key)
  {
    mixed = (mixed ^ static_cast<std::uint64_t>(word)) * 0x9e3779b97f4a7c15U;
    mixed ^= mixed >> 32U;
  }
  return mixed;
}

/// Numbers keys in the order in which they first come, several times faster than a std::map.
template <typename Key>
class KeyNumbers
{
public:
  /// It is quick up to a few keys for each bucket.
  explicit KeyNumbers(const std::size_t n_buckets)
    : latest(n_buckets + 1, -1)
  {}

  /// A bucket that follows from the key and stays close to the last, such as the newest vertex in it, spares the cache.
  int number_of(const Key &key, const std::size_t bucket)
  {
    if (const int known = find(key, bucket); known >= 0)
      return known;
    earlier.push_back(latest[bucket]);
    keys.push_back(key);
    return latest[bucket] = static_cast<int>(keys.size()) - 1;
  }
  int number_of(const Key &key) { return number_of(key, hash_of(key) % latest.size()); }

  /// -1 if the key has not come.
  int find(const Key &key) const { return find(key, hash_of(key) % latest.size()); }

  std::vector<Key> keys;

private:
  int find(const Key &key, const std::size_t bucket) const
  {
    // With a predicate, so that a few words do not take a call of memcmp.
    int number = latest[bucket];
    while (number >= 0 &&
           !std::equal(key.begin(), key.end(), keys[number].begin(), keys[number].end(), std::equal_to<>()))
      number = earlier[number];
    return number;
  }

  /// The last key of each bucket, and by key the one before it there.
  std::vector<int> latest;
  std::vector<int> earlier;
};
} // namespace adafac::internal
