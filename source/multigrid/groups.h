#pragma once

#include "base/parallel.h"
#include "tree/traces.h"

#include <functional>
#include <map>
#include <string_view>
#include <tuple>
#include <vector>

// Each step of a set-up sorts the patches of a level into groups with equal input, and computes once per group. A
// region of constant eps thus costs a few patches' worth of time and memory.
namespace adafac::internal
{
using Groups = std::vector<std::vector<int>>;

template <typename KeyOf>
Groups split(const Groups &groups, const KeyOf &key_of)
{
  Groups result;
  for (const std::vector<int> &group : groups)
  {
    if (group.size() == 1)
    {
      result.emplace_back(1, group[0]);
      continue;
    }
    std::map<decltype(key_of(0)), std::size_t> numbers;
    for (const int node : group)
    {
      const auto [entry, is_new] = numbers.try_emplace(key_of(node), result.size());
      if (is_new)
        result.emplace_back();
      result[entry->second].push_back(node);
    }
  }
  return result;
}

inline Groups whole_level(const PatchTree &tree, const int level, const bool refined_only = false)
{
  Groups all(1);
  for (int n = tree.level_start[level]; n < tree.level_start[level + 1]; ++n)
    if (!refined_only || !tree.nodes[n].is_leaf())
      all[0].push_back(n);
  return all;
}

inline void for_each_group(const Groups &groups, const std::function<void(const std::vector<int> &)> &work)
{
  parallel_for(0, static_cast<int>(groups.size()), [&](const int g) { work(groups[g]); });
}

/// All that a patch gets from its neighbours.
inline auto boundary_key(const PatchTree &tree, const Traces &traces, const int n)
{
  const PatchTree::Node &node = tree.nodes[n];
  return std::tuple(
    node.outline, node.hanging, node.hanging_inside, node.dirichlet,
    std::string_view(reinterpret_cast<const char *>(traces.values_of(n)), traces.length(n) * sizeof(double)));
}
} // namespace adafac::internal
