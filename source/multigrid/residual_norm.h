#pragma once

#include "kernels/vector_operations.h"
#include "multigrid/hierarchy.h"

#include <vector>

namespace adafac::internal
{
/// This rank's share of the weighted residual at the free vertices of the leaves. It costs no pass of its own: the
/// sweep measures each interior while it is in the cache, and the boundaries are read from the completed traces.
class ResidualNorm
{
public:
  ResidualNorm(const PatchTree &tree,
               const Hierarchy &hierarchy,
               const TracePattern &pattern,
               Traces &traces,
               SolverParameters::Norm norm);

  void measure_interior(int node, const double *residual);

  /// The same in multiples of `unit`, with zeros on the boundary. A Jacobi step on it is roughly `size` large.
  void measure_interior(int node, const float *residual, double unit, double size);

  /// Valid from the exchange that ends a sweep until the next sweep.
  Magnitude local() const;

private:
  struct Segment
  {
    const double *values;
    std::size_t first_weight;
    int length;

    /// The weight of the squares, times this rank's part of the entity's copies.
    double share;
  };

  const PatchTree &tree;
  const Hierarchy &hierarchy;
  const SolverParameters::Norm norm;
  std::vector<Magnitude> interiors;
  std::vector<Segment> segments;
  std::vector<double> weights;
};

/// The weight of a leaf's vertices in the norms that do not divide by the diagonal.
double geometric_weight(const PatchTree &tree, const PatchTree::Node &node, SolverParameters::Norm norm);
} // namespace adafac::internal
