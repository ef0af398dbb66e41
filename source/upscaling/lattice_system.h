#pragma once

#include "solver/discrete_system.h"
#include "solver/islands.h"
#include "upscaling/conducting_cells.h"

#include <optional>
#include <vector>

namespace adafac::internal
{
/**
 * A scheme's equations on the conducting cells, for one direction after another.
 *
 * In a periodic box, the copies of a vertex on opposite sides differ by the length of the box. Corrections are the same
 * on all copies, so the jump that the first guess has stays.
 */
class LatticeSystem : public DiscreteSystem
{
public:
  explicit LatticeSystem(const ConductingCells &cells);

  /// u is to follow `offset + slope * position` along an axis, which is also the first guess.
  struct Drive
  {
    double operator()(const double position) const { return offset + slope * position; }

    int axis = 0;
    double offset = 0;
    double slope = 1;
  };
  void set_drive(const Drive &new_drive);

  Field zero_guess() const override;
  bool is_nonlinear() const override { return false; }
  void update_operators() override;
  double energy(int leaf) const override;

  double island_energy() const override;

  /// Leaves the system without a solution, and returns what that adds to the drive.
  Field take_fluctuation();

  void interpolate_ties(int node, double *correction) const override;
  void interpolate_ties(int node, float *correction) const override;
  void condense_ties(int node, double *residual) const override;

  const Lattice::Patch &patch_of(const int leaf) const { return scheme.lattice.patches[cells.patch_of_leaf[leaf]]; }

  const ConductingCells &cells;
  const Scheme &scheme;
  Drive drive;

private:
  /// The position of a link's end on the boundary.
  double position_of(int leaf, const Scheme::BoundaryLink &link, int axis) const;

  /// One that runs round a periodic box along the drive. Without such a path the energy is zero.
  double least_energy_of_a_path() const;

  /// Adds the drive, times a factor, to the solution.
  void add_drive(double factor);

  template <typename Number>
  void interpolate(int node, Number *correction) const;

  /// Calls action(slot, slot before, slot after) for the vertices between the halves of a cell along an axis.
  template <typename Action>
  void for_each_tie(int node, int axis, const Action &action) const;

  /// By leaf.
  std::vector<std::vector<Scheme::BoundaryLink>> boundary_links;
  std::vector<Islands::Range> ranges;

  mutable std::optional<Islands> islands;
};
} // namespace adafac::internal
