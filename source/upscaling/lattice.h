#pragma once

#include "plan/plan.h"
#include "tree/patch_tree.h"
#include "upscaling/sample.h"

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace adafac::internal
{
/**
 * Lays a sample's cells out in patches, and shares those among the ranks.
 *
 * A periodic axis cannot end in padding. It is filled up to whole roots by halving evenly spread cells instead. The
 * plane between two halves always lies inside a patch, and is no vertex of the next coarser level.
 */
class Lattice
{
public:
  Lattice(const MaterialSample &sample, bool is_periodic, const SolverParameters &solver, MPI_Comm communicator);

  enum class Part : unsigned char
  {
    whole,
    first_half,
    second_half,
    padding
  };

  /// A layer of the tree's cells across an axis.
  struct Layer
  {
    Part part = Part::whole;

    /// The rest is of the sample's cells that it lies in. Positions count from the lower side.
    int cell = 0;
    double start = 0;
    double width = 1;

    double centre() const { return start + width / 2; }
    bool is_half() const { return part == Part::first_half || part == Part::second_half; }
    double own_width() const { return is_half() ? width / 2 : width; }
  };

  /// A patch's layers, from its first one to the one after its last. In 2D, the third axis has one of width 1.
  struct Patch
  {
    const Layer &layer(const int axis, const Index &cell) const { return layers[axis][cell[axis]]; }

    Place place;
    std::array<const Layer *, 3> layers;
  };

  /// eps for the cells of a patch and those after them, numbered like its vertices.
  PatchEps sample_eps(const Patch &patch) const;

  /// With all of `patches` as its leaves. `dirichlet_axes` has a bit for each axis on whose sides values are
  /// prescribed.
  std::unique_ptr<PatchTree> make_tree(unsigned int dirichlet_axes) const;

  /// For roots of 2^exponent cells along each axis. It knows nothing of eps yet.
  Workload workload(const SolverParameters &solver, int root_exponent) const;

  double length(const int axis) const { return sample.lines[axis].upper - sample.lines[axis].lower; }
  double volume() const { return length(0) * length(1) * (dim == 3 ? length(2) : 1.); }

  const MaterialSample &sample;
  const int dim;
  const bool is_periodic;
  const MPI_Comm communicator;

  /// Of the sample, along each axis.
  std::vector<int> n_cells;

  const PatchLayout *layout = nullptr;

  /// This rank's.
  std::vector<Patch> patches;

  int root_level = 0;
  bool has_halves = false;

private:
  void choose_sizes(const SolverParameters &solver);

  /// The cells of the tree along an axis, without the padding.
  std::int64_t n_layers(int axis, int root_exponent) const;

  /// Of the sample's cell that a layer lies in, in the user's coordinates.
  double centre_of(const Layer &layer, const int axis) const
  {
    return sample.lines[axis].coordinate((layer.cell + 0.5) / sample.refinement);
  }

  void make_layers(int axis);

  /// Those with these numbers in the order of the sweep.
  void make_patches(std::int64_t first, std::int64_t end);
  void share_patches();
  void request_field() const;

  Index n_roots{{1, 1, 1}};
  std::shared_ptr<const CoarseTopology> topology;
  std::array<std::vector<Layer>, 3> layers;
};
} // namespace adafac::internal
