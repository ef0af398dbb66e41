#pragma once

#include "kernels/patch_operator.h"
#include "kernels/transfer.h"

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace adafac::internal
{
/**
 * Operator-dependent prolongation, in two steps so that the caller can complete the sums on the patch boundary in
 * between.
 *
 * A vertex inside a coarse edge, face or cell has a collapsed stencil that extends along that edge, face or cell only.
 */
class BoxMG
{
public:
  explicit BoxMG(const Transfer &transfer);

  /// The slot of a collapsed coupling, or -1 if the vertex has none in that direction. Direction zero holds the row
  /// sum.
  int collapsed_slot(const Index &vertex, const Index &direction) const;

  int collapsed_length() const { return length; }

  void collapse(const PatchOperator &matrix, double *collapsed) const;

  /**
   * Changes the complete collapsed stencils of edges and faces for stretched cells and rough fields.
   *
   * Their couplings become negative, since Galerkin operators of such cells have positive ones that would give wild
   * weights. Their row sums go: along a weak axis a Robin term outweighs the couplings, and would tear the weights on
   * the boundary away from those of the strongly coupled vertices inside.
   */
  void temper(double *collapsed) const;

  /// Solves for the weights that are not fixed. Parts whose bit is set in `hanging` stay d-linear. Equal weights return
  /// `transfer.linear`.
  std::shared_ptr<const Weights>
  solve(const double *collapsed, std::uint32_t hanging, const FixedWeights &fixed = {}) const;

private:
  /// The small linear system for the vertices inside the edges, faces or cells along one set of axes.
  struct System
  {
    struct Coupling
    {
      int row;
      int column;
      int collapsed;
      int known_weight;
    };

    int n_unknowns = 0;
    int n_corners = 0;
    std::vector<Coupling> off_diagonal;
    std::vector<Coupling> matrix;
    std::vector<Coupling> right_hand_side;
    std::vector<int> row_sums;
    std::vector<int> results;

    /// For each part of the patch, the weights of its vertices among these unknowns.
    std::vector<std::vector<int>> results_by_part;
  };

  System make_system(unsigned int axes) const;

  template <int n_unknowns>
  void solve_system(const System &system, const double *collapsed, double *weights) const;

  const Transfer &transfer;
  const PatchLayout &layout;
  int length = 0;

  /// By colour and direction.
  std::vector<std::array<int, 27>> collapsed_blocks;
  std::vector<System> systems;
};
} // namespace adafac::internal
