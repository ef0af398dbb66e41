#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace adafac::internal
{
/// Union-find on the numbers from zero. The lowest member leads its set.
class DisjointSets
{
public:
  explicit DisjointSets(const int size = 0)
    : leaders(size)
  {
    std::iota(leaders.begin(), leaders.end(), 0);
  }

  int size() const { return static_cast<int>(leaders.size()); }

  /// Returns the one member of a new set.
  int add() { return leaders.emplace_back(size()); }

  int leader(int member)
  {
    while (leaders[member] != member)
      member = leaders[member] = leaders[leaders[member]];
    return member;
  }

  void unite(int a, int b)
  {
    a = leader(a);
    b = leader(b);
    leaders[std::max(a, b)] = std::min(a, b);
  }

  /// For each member, the number of its set. Sets count from zero in the order of their leaders.
  std::vector<int> numbers()
  {
    std::vector<int> result(leaders.size());
    int n_sets = 0;
    for (int member = 0; member < size(); ++member)
      result[member] = leader(member) == member ? n_sets++ : result[leader(member)];
    return result;
  }

private:
  std::vector<int> leaders;
};
} // namespace adafac::internal
