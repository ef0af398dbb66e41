#include "tree/tubes.h"

#include "base/directory.h"
#include "base/parallel.h"
#include "tree/traces.h"

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The level and chord, the two coordinates across the chord, and the one along it.
Exchange::Key place_on_chord(const PatchTree &tree, const Place &place, const Chords::Link &link, const int axis)
{
  const std::uint64_t n = tree.patches_per_edge(place.level);
  const auto coordinate = [&](const int own_axis, const bool reversed) {
    return reversed ? n - 1 - place.position[own_axis] : place.position[own_axis];
  };
  Exchange::Key key{{static_cast<std::uint64_t>(place.level) << 32U | link.chord}};
  for (int j = 0; j < link.across.n_axes; ++j)
    key[1 + j] = coordinate(link.across.axes[j], link.across.reversed[j]);
  key[3] = link.position * n + coordinate(axis, link.reversed);
  return key;
}

unsigned int directory_of_row(Exchange::Key key, const int size)
{
  key[3] = 0;
  return Directory::keeper_of(key, size);
}

/// A directory's answer to each rank: for each patch asked about, where its tube starts and how long it is.
Messages find_unbroken_rows(const Messages &questions)
{
  std::vector<std::tuple<Exchange::Key, unsigned int, std::size_t>> patches;
  Messages answers;
  for (const auto &[rank, words] : questions)
  {
    answers[rank].resize(words.size() / 2);
    for (std::size_t i = 0; i < words.size(); i += 4)
      patches.emplace_back(Exchange::Key{{words[i], words[i + 1], words[i + 2], words[i + 3]}}, rank, i / 2);
  }
  std::sort(patches.begin(), patches.end());

  for (auto first = patches.begin(); first != patches.end();)
  {
    const auto last = std::adjacent_find(first, patches.end(), [](const auto &a, const auto &b) {
      const Exchange::Key &own = std::get<0>(a);
      const Exchange::Key &next = std::get<0>(b);
      return !std::equal(own.begin(), own.end() - 1, next.begin()) || next[3] > own[3] + 1;
    });
    const auto end = last == patches.end() ? last : last + 1;
    const std::uint64_t start = std::get<0>(*first)[3];
    const std::uint64_t length = std::get<0>(*(end - 1))[3] + 1 - start;
    for (; first != end; ++first)
    {
      std::uint64_t *answer = &answers[std::get<1>(*first)][std::get<2>(*first)];
      answer[0] = start;
      answer[1] = length;
    }
  }
  return answers;
}
} // namespace

Tubes::Tubes(const PatchTree &tree,
             const Chords &chords,
             const std::vector<std::vector<int>> &axes,
             const int first_level)
  : members(tree.nodes.size())
  , cut_parts(tree.nodes.size())
{
  const int size = n_ranks(tree.communicator);
  const auto for_each_patch = [&](const auto &action) {
    for (int n = tree.level_start[first_level]; n < static_cast<int>(tree.nodes.size()); ++n)
      for (const int axis : axes[tree.nodes[n].place.root])
      {
        const Place &place = tree.nodes[n].place;
        action(n, axis, place_on_chord(tree, place, chords.links[place.root][axis], axis));
      }
  };

  Messages questions;
  for_each_patch([&](int, int, const Exchange::Key &key) {
    std::vector<std::uint64_t> &words = questions[directory_of_row(key, size)];
    words.insert(words.end(), key.begin(), key.end());
  });
  const Messages answers = deliver(find_unbroken_rows(deliver(questions, tree.communicator)), tree.communicator);

  // A tube is named by the place of its first patch.
  std::map<Exchange::Key, std::pair<Tube, std::vector<Member *>>> by_name;
  std::map<unsigned int, std::size_t> n_read;
  for_each_patch([&](const int n, const int axis, Exchange::Key key) {
    const unsigned int directory = directory_of_row(key, size);
    const std::uint64_t *answer = answers.at(directory).data() + 2 * n_read[directory]++;
    members[n][axis].position = static_cast<int>(key[3] - answer[0]);
    key[3] = answer[0];
    auto &[tube, patches] = by_name[key];
    tube = {tree.nodes[n].layout, static_cast<int>(answer[1])};
    patches.push_back(&members[n][axis]);
  });

  std::vector<std::pair<int, Exchange::Key>> candidates;
  for (const auto &[name, entry] : by_name)
  {
    const int number = static_cast<int>(tubes.size());
    level_start.resize((name[0] >> 32U) + 1, number);
    tubes.push_back(entry.first);
    for (Member *member : entry.second)
      member->tube = number;
    candidates.emplace_back(number, name);
  }
  level_start.resize(tree.n_levels() + 1, static_cast<int>(tubes.size()));
  exchange.emplace(tree.communicator, candidates, PatchTree::default_fan);
  find_cuts(tree, chords);
}

void Tubes::find_cuts(const PatchTree &tree, const Chords &chords)
{
  const TracePattern pattern = TracePattern::one_per_part(tree);
  Traces marks(tree, pattern);
  for (int n = 0; n < static_cast<int>(tree.nodes.size()); ++n)
  {
    const PatchTree::Node &node = tree.nodes[n];
    const PatchLayout &layout = *node.layout;
    const auto n_patches_at = [&](const Index &side) {
      return tree.entities[tree.entity_of(n, layout.direction_number(side))].n_patches;
    };

    // The patches around an edge or corner form a block if their number is the product of those around the faces.
    std::uint32_t cut = 0;
    for (const Index &side : layout.directions)
    {
      int in_block = 1;
      for (int axis = 0; axis < tree.dim; ++axis)
        if (side[axis] != 0)
          in_block *= n_patches_at(side_of_face(2 * axis + (side[axis] > 0 ? 1 : 0)));
      if (side != Index{} && n_patches_at(side) != in_block)
        cut |= closure(tree.dim, side);
    }
    for (int axis = 0; axis < tree.dim; ++axis)
      if (const Chords::Link &link = chords.links[node.place.root][axis];
          link.opens_ring && (link.reversed ? node.window.ends_root : node.window.starts_root)[axis])
        cut |= closure(tree.dim, side_of_face(2 * axis + (link.reversed ? 1 : 0)));

    std::array<double, 27> values{};
    for (int part = 0; part < tree.n_parts; ++part)
      values[part] = cut >> part & 1U;
    marks.store(n, values.data());
  }
  marks.sum();
  for (int n = 0; n < static_cast<int>(tree.nodes.size()); ++n)
    marks.for_each(n, [&](const int part, const double total) { cut_parts[n] |= (total > 0. ? 1U : 0U) << part; });
}
} // namespace adafac::internal
