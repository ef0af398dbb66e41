#include "upscaling/lattice.h"

#include "base/memory.h"
#include "base/partition.h"
#include "kernels/shared_shapes.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <tuple>

namespace adafac::internal
{
Lattice::Lattice(const MaterialSample &sample,
                 const bool is_periodic,
                 const SolverParameters &solver,
                 MPI_Comm communicator)
  : sample(sample)
  , dim(sample.dim())
  , is_periodic(is_periodic)
  , communicator(communicator)
{
  double count = 1;
  for (const GridLines &along : sample.lines)
    count *= n_cells.emplace_back(along.n_cells * sample.refinement);

  // Masks and the labels of regions come before it is known which patches are active.
  constexpr double least_bytes_per_cell = 8;
  require_memory(count * least_bytes_per_cell / n_ranks(communicator), available_memory_per_rank(communicator),
                 "On each rank, even the survey of " + format_cells(n_cells) + " cells",
                 " Lower Mesh/Initial level, or use more nodes.");

  choose_sizes(solver);
  BoxInRoot box{root_level};
  for (int axis = 0; axis < dim; ++axis)
  {
    box.cells[axis] = is_periodic ? 1U << root_level : n_cells[axis];
    n_roots[axis] = static_cast<int>(n_layers(axis, root_level) / box.cells[axis]);
    make_layers(axis);
  }
  if (dim == 2)
    layers[2].resize(1);
  const double extent = std::ldexp(1., root_level);
  topology = std::make_shared<const CoarseTopology>(dim, Spacing{{extent, extent, extent}}, box, n_roots,
                                                    std::array{is_periodic, is_periodic, is_periodic});
  share_patches();
}

std::int64_t Lattice::n_layers(const int axis, const int root_exponent) const
{
  return is_periodic ? (((n_cells[axis] - std::int64_t{1}) >> root_exponent) + 1) << root_exponent : n_cells[axis];
}

Workload Lattice::workload(const SolverParameters &solver, const int root_exponent) const
{
  const auto n_patches = [this, root_exponent](const int size) {
    double count = 1;
    for (int axis = 0; axis < dim; ++axis)
      count *= std::ceil(static_cast<double>(n_layers(axis, root_exponent)) / size);
    return count;
  };
  return {solver, dim, 2, n_ranks(communicator) * n_threads(), n_patches, root_exponent};
}

void Lattice::choose_sizes(const SolverParameters &solver)
{
  // Small roots need few cells to be halved, but each has a chain of small patches and a row in the coarse solver.
  constexpr double cost_of_root = 3000;
  const auto [fewest, most] = std::minmax_element(n_cells.begin(), n_cells.end());
  double least_cost = INFINITY;
  for (int exponent = 1; exponent == 1 || 1 << (exponent - 1) < *most; ++exponent)
  {
    // No cell is halved twice, and a box that is not periodic lies in one root.
    if (is_periodic ? 1 << (exponent - 1) > *fewest : 1 << exponent < *most)
      continue;
    const Workload work = workload(solver, exponent);
    const int size = choose_patch_size(work);
    if (const double cost = cost_of_sweep(work, size) + cost_of_root * work.n_patches(1 << exponent); cost < least_cost)
      std::tie(least_cost, root_level, layout) = std::tuple(cost, exponent, &shared_layout(dim, 2, size));
  }
}

void Lattice::make_layers(const int axis)
{
  const GridLines &along = sample.lines[axis];
  const auto layer_of = [&](const std::int64_t cell, const Part part) {
    return Layer{part, static_cast<int>(cell),
                 along.coordinate(static_cast<double>(cell) / sample.refinement) - along.lower,
                 along.width(static_cast<int>(cell / sample.refinement)) / sample.refinement};
  };

  std::vector<Layer> &all = layers[axis];
  const std::int64_t n = n_cells[axis];
  const std::int64_t n_pairs = n_layers(axis, root_level) / 2;
  for (std::int64_t cell = 0; cell < n && !is_periodic; ++cell)
    all.push_back(layer_of(cell, Part::whole));
  for (std::int64_t pair = 0; pair < n_pairs && is_periodic; ++pair)
  {
    const std::int64_t first = pair * n / n_pairs;
    const bool is_halved = (pair + 1) * n / n_pairs == first + 1;
    all.push_back(layer_of(first, is_halved ? Part::first_half : Part::whole));
    all.push_back(is_halved ? layer_of(first, Part::second_half) : layer_of(first + 1, Part::whole));
    has_halves = has_halves || is_halved;
  }

  // After the last layer comes the first one again, or padding.
  const Layer after{is_periodic ? all[0].part : Part::padding, 0, length(axis), all[0].width};
  all.resize((all.size() + layout->size - 1) / layout->size * layout->size + 1, after);
}

void Lattice::share_patches()
{
  double count = 1;
  for (int axis = 0; axis < dim; ++axis)
    count *= static_cast<double>(layers[axis].size() - 1) / layout->size;
  const auto first_of = [&](const int rank) { return std::llround(count * rank / n_ranks(communicator)); };
  const int rank = this_rank(communicator);
  make_patches(first_of(rank), first_of(rank + 1));
  if (n_ranks(communicator) == 1)
    return;

  // Only now can a rank see which of its patches are empty.
  std::vector<unsigned int> weights;
  collectively(communicator, [&] {
    for (const Patch &patch : patches)
      weights.push_back(weight_of_patch(sample_eps(patch).largest == 0.));
  });
  if (!is_imbalanced(weights, communicator))
    return;
  Messages counts;
  for (const unsigned int receiver : ranks_by_weight(weights, communicator))
    ++counts.try_emplace(receiver, 1, 0).first->second[0];
  std::uint64_t n_own = 0;
  for (const auto &[sender, words] : deliver(counts, communicator))
    n_own += words[0];
  const auto first = static_cast<std::int64_t>(exclusive_sum(n_own, communicator));
  make_patches(first, first + static_cast<std::int64_t>(n_own));
}

void Lattice::make_patches(const std::int64_t first, const std::int64_t end)
{
  patches.clear();

  // Depth first within each root, which is the order of the sweep.
  std::int64_t number = 0;
  unsigned int root = 0;
  Index root_corner{};
  const std::function<void(const Index &, int)> visit = [&](const Index &corner, const int size) {
    for (int axis = 0; axis < dim; ++axis)
      if (corner[axis] + 1 >= static_cast<int>(layers[axis].size()))
        return;
    if (size > layout->size)
      for (const Index &child : layout->corners)
        visit(corner + size / 2 * child, size / 2);
    else if (const std::int64_t own = number++; own >= first && own < end)
    {
      Patch &patch = patches.emplace_back(Patch{{root, root_level, {}}, {}});
      for (int axis = 0; axis < 3; ++axis)
      {
        patch.place.position[axis] = (corner[axis] - root_corner[axis]) / size;
        patch.layers[axis] = &layers[axis][corner[axis]];
      }
    }
  };
  for (const Index &position : index_box({}, n_roots - Index{{1, 1, 1}}))
  {
    root_corner = (1 << root_level) * position;
    visit(root_corner, 1 << root_level);
    ++root;
  }
  request_field();
}

void Lattice::request_field() const
{
  if (sample.input == nullptr || sample.input->is_whole())
    return;

  // The cells after a patch may lie at the other end of the box, so they get boxes of their own.
  std::vector<DescribedInput::Corners> boxes;
  for (const Patch &patch : patches)
    for (const Index &is_after : layout->corners)
    {
      DescribedInput::Corners &box = boxes.emplace_back();
      for (int axis = 0; axis < dim; ++axis)
      {
        int last = layout->size - 1;
        while (patch.layers[axis][last].part == Part::padding)
          --last;
        box.first[axis] = centre_of(patch.layers[axis][is_after[axis] != 0 ? layout->size : 0], axis);
        box.second[axis] = centre_of(patch.layers[axis][is_after[axis] != 0 ? layout->size : last], axis);
      }
    }
  collectively(communicator, [&] { sample.input->keep(boxes); });
}

PatchEps Lattice::sample_eps(const Patch &patch) const
{
  CellCentres centres;
  centres.size = layout->size + 1;
  std::uint64_t stride = 1;
  for (int axis = 0; axis < dim; stride *= sample.lines[axis++].n_cells)
  {
    centres.coordinates[axis].clear();
    centres.numbers[axis].clear();
    for (int i = 0; i < centres.size && patch.layers[axis][i].part != Part::padding; ++i)
    {
      centres.coordinates[axis].push_back(centre_of(patch.layers[axis][i], axis));
      centres.numbers[axis].push_back(stride * (patch.layers[axis][i].cell / sample.refinement));
    }
  }
  return sample.eps(centres);
}

std::unique_ptr<PatchTree> Lattice::make_tree(const unsigned int dirichlet_axes) const
{
  Assert(!is_periodic || dirichlet_axes == 0, dealii::ExcMessage("A periodic box has no sides."));
  std::vector<Leaf> leaves;
  for (const Patch &patch : patches)
  {
    Leaf &leaf = leaves.emplace_back(Leaf{patch.place, {}});
    const Window window(*topology, *layout, patch.place);
    for (int face = 0; face < 2 * dim; ++face)
      if ((dirichlet_axes >> face / 2 & 1U) != 0 && (face % 2 == 0 ? window.starts_root : window.ends_root)[face / 2])
        for (const Index &vertex : window.all_vertices(side_of_face(face)))
          leaf.dirichlet.push_back(layout->vertex_slot(vertex));
  }
  return std::make_unique<PatchTree>(communicator, topology, 2, layout->size, leaves);
}
} // namespace adafac::internal
