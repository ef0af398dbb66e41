#include "mesh/listed_patches.h"

#include "base/partition.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace adafac::internal
{
namespace
{
unsigned int rank_of_patch(const std::uint64_t number, const std::uint64_t n_patches, const int n_holders)
{
  return static_cast<unsigned int>(number * n_holders / n_patches);
}

/// A message holds one of these for each new patch, or for each child of a coarsened one, with the values after it.
struct PatchHeader
{
  static constexpr std::int64_t whole = -1;

  Place place;

  /// Which child of the place the values belong to.
  std::int64_t child;
};
constexpr std::size_t header_words = sizeof(PatchHeader) / sizeof(std::uint64_t);
} // namespace

ListedPatches::ListedPatches(MPI_Comm communicator,
                             const CoarseTopology &topology,
                             const PatchLayout &layout,
                             const int level)
  : PatchStore(topology, layout)
  , communicator(communicator)
{
  const unsigned int rank = this_rank(communicator);
  const int size = n_ranks(communicator);
  std::uint64_t n_patches = 0;
  for_each_place(topology, layout, level, [&](const Place &) { ++n_patches; });
  std::uint64_t number = 0;
  for_each_place(topology, layout, level, [&](const Place &place) {
    if (rank_of_patch(number++, n_patches, size) == rank)
      places.push_back(place);
  });
}

void ListedPatches::adapt(const std::vector<Flag> &flags,
                          const std::vector<unsigned int> &weights,
                          const int n_fields,
                          Values &values)
{
  // A coarsened family counts with its first child. Its others may lie on later ranks.
  struct Piece
  {
    PatchHeader header;
    std::size_t old_patch;
    int interpolated_child;
  };
  std::vector<Piece> pieces;
  for (std::size_t old = 0; old < places.size(); ++old)
    if (flags[old] == Flag::refine)
      for_each_child(topology, layout, places[old], [&](const int number, const Place &child) {
        pieces.push_back({{child, PatchHeader::whole}, old, number});
      });
    else if (flags[old] == Flag::coarsen)
      pieces.push_back({{parent_of(places[old], layout.k),
                         lexicographic(layout.dim, position_in_parent(places[old], layout.k), 0, layout.k - 1)},
                        old,
                        -1});
    else
      pieces.push_back({{places[old], PatchHeader::whole}, old, -1});
  const auto starts_patch = [](const PatchHeader &header) { return header.child <= 0; };

  std::vector<unsigned int> of_pieces;
  of_pieces.reserve(pieces.size());
  for (const Piece &piece : pieces)
    of_pieces.push_back(starts_patch(piece.header) ? weights[piece.old_patch] : 0);
  const std::vector<unsigned int> receivers = ranks_by_weight(of_pieces, communicator);
  const std::size_t length = static_cast<std::size_t>(n_fields) * layout.vector_length;
  Messages outgoing;
  for (std::size_t p = 0; p < pieces.size(); ++p)
  {
    const auto &[header, old, child] = pieces[p];
    std::vector<std::uint64_t> &words = outgoing[receivers[p]];
    const std::size_t start = words.size();
    words.resize(start + header_words + length);
    std::memcpy(&words[start], &header, sizeof(header));
    if (n_fields > 0)
      std::memcpy(&words[start + header_words], (child < 0 ? values[old] : interpolate(values[old], child)).data(),
                  length * sizeof(double));
  }

  // The senders come in the order of their ranks, which is that of their patches.
  places.clear();
  values.clear();
  std::vector<double> received(length);
  for (const auto &[sender, words] : deliver(outgoing, communicator))
    for (std::size_t start = 0; start < words.size(); start += header_words + length)
    {
      PatchHeader header{};
      std::memcpy(static_cast<void *>(&header), &words[start], sizeof(header));
      if (starts_patch(header))
        places.push_back(header.place);
      if (n_fields == 0)
        continue;
      std::memcpy(received.data(), &words[start + header_words], length * sizeof(double));
      values.resize(places.size());
      if (header.child == PatchHeader::whole)
        values.back() = received;
      else
        inject(received, static_cast<int>(header.child), values.back());
    }
}
} // namespace adafac::internal
