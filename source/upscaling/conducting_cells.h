#pragma once

#include "upscaling/scheme.h"

#include <adafac/parameters.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace adafac::internal
{
/**
 * Sorts the cells of a sample by the sides that their regions touch. Only those that can carry a flux need solving for.
 *
 *     inlet |aaaaaaaaaaaa| outlet     a conducts
 *           |bbb  dd  ccc|            b is at_inlet, c is at_outlet, and d is isolated
 */
struct ConductingCells
{
  enum Role : unsigned char
  {
    isolated,
    conducts,

    /// With sealed conditions, dead ends have the value of the side that they touch.
    at_inlet,
    at_outlet
  };

  /// `axis` is the direction of sealed conditions. All ranks call it together.
  ConductingCells(const Scheme &scheme, UpscalingParameters::Conditions conditions, int axis);

  /// The scheme's conductances on a patch of the lattice, without the cells that do not conduct.
  Scheme::Conductances conductances(int patch) const;

  const Scheme &scheme;
  const unsigned int dirichlet_axes;

  /// By patch of the lattice and cell.
  std::vector<std::vector<Role>> roles;

  /// Its leaves are the patches with a conducting cell, whose numbers in the lattice follow.
  std::unique_ptr<PatchTree> tree;
  std::vector<int> patch_of_leaf;

  /// Over all ranks.
  std::uint64_t n_unknowns = 0;
  std::uint64_t n_regions_left_out = 0;
  bool are_all_cells = true;

private:
  /// By patch, the cells that the scheme connects.
  std::vector<CellMask> find_active_cells() const;

  /// 1 where a region touches a lower side that matters, and 0 at an upper one.
  BoundaryValues find_sides(const Regions &regions, const std::vector<CellMask> &masks) const;

  /// Sets `roles`, and takes the patches without a conducting cell out of the tree.
  void keep_conducting_patches(const Regions &regions,
                               const std::vector<CellMask> &masks,
                               const std::vector<Role> &by_region);
};
} // namespace adafac::internal
