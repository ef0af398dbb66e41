#pragma once

#include "tree/regions.h"
#include "upscaling/lattice.h"

#include <memory>
#include <string>
#include <vector>

namespace adafac::internal
{
/**
 * A discretization on a Lattice, whose unknowns are the vertices of the patches.
 *
 * For Q1 those are the corners of the cells. For the two-point scheme, the first corner of each cell stands for its
 * centre, so that both schemes have the same patches.
 */
class Scheme
{
public:
  static std::unique_ptr<Scheme> create(const std::string &name, const Lattice &lattice);

  explicit Scheme(const Lattice &lattice)
    : lattice(lattice)
    , layout(*lattice.layout)
  {}
  virtual ~Scheme() = default;

  /// A conductance from a cell's centre to its face on a side of the box, which lies at `position` along `axis`.
  struct BoundaryLink
  {
    std::size_t cell;
    int axis;
    double position;
    double conductance;
  };

  struct Conductances
  {
    /// In the place of eps, for the patch's own cells: eps V / h^2 for Q1, or the conductance to the next cell's
    /// centre.
    PatchEps by_cell;

    std::vector<BoundaryLink> to_boundary;
  };

  /// What Regions is to connect.
  virtual CellMask connections(const Lattice::Patch &patch, const PatchEps &eps) const = 0;

  /// `dirichlet_axes` has a bit for each axis on whose sides u is prescribed.
  virtual Conductances
  conductances(const Lattice::Patch &patch, const PatchEps &eps, unsigned int dirichlet_axes) const = 0;

  virtual PatchOperator make_operator(const Conductances &conductances) const = 0;

  virtual Regions::Joins joins() const = 0;
  bool is_cell_centred() const { return joins() == Regions::Joins::edges; }

  /// Where the vertices before a layer stand, measured from the lower side.
  virtual double position(const Lattice::Layer &layer) const = 0;

  const Lattice &lattice;
  const PatchLayout &layout;
};
} // namespace adafac::internal
