#pragma once

#include "kernels/array.h"
#include "kernels/index.h"

#include <array>
#include <vector>

namespace adafac::internal
{
/// The next multiple of every SIMD width.
inline int padded(const int length)
{
  constexpr int widest = 16;
  return (length + widest - 1) / widest * widest;
}

/**
 * Where the values of a patch of size^dim cells lie in memory.
 *
 * Vertex k I + c has the colour c in [0, k)^dim, and each colour is a lexicographic block over the coarse points I. A
 * neighbour or a coarse parent is then a constant offset away throughout a block, so every kernel is a flat loop
 * without strides or edge cases. Slots outside the patch hold zero.
 *
 * Vectors pack the blocks tightly. Weights (cell values, stencils) leave a gap of zeros after each block, which
 * switches off the neighbours that an offset finds beyond the block's ends.
 *
 * A *tiny* patch has one coarse cell, so its blocks are mostly padding, and a mesh from a file has very many of them.
 * Its operator keeps only the `couplings`. The vector of a single cell has no blocks, but just the corners in order.
 */
class PatchLayout
{
public:
  PatchLayout(int dim, int k, int size);

  int block_slot(const Index &coarse_point) const;
  int vertex_slot(const Index &vertex) const { return size == 1 ? vertex_number(vertex) : slot(vertex, block_length); }

  bool is_tiny() const { return block_cells == 1; }

  /// The first slots of a vector, which hold the vertices that the next coarser level has too.
  int n_coarse_slots() const { return size == 1 ? 1 : block_length; }

  /// The positions in `vertices` and in `cells`.
  int vertex_number(const Index &vertex) const { return (vertex[2] * (size + 1) + vertex[1]) * (size + 1) + vertex[0]; }
  int cell_number(const Index &cell) const { return (cell[2] * size + cell[1]) * size + cell[0]; }

  /// The inverse of vertex_slot().
  Index vertex_at(int slot) const;

  /// A cell is stored at its lowest vertex.
  int weight_slot(const Index &vertex) const { return slot(vertex, weight_stride); }

  /// A stencil holds the row sums, then each symmetric pair of couplings once. Direction zero gives the row sum.
  int coupling_slot(const Index &vertex, const Index &direction) const;

  /// The position of a direction in `directions`, which also numbers the parts of a patch.
  int direction_number(const Index &direction) const { return lexicographic(dim, direction, -1, 1); }

  /// The corner, edge, face or interior that a vertex belongs to.
  int part_of(const Index &vertex) const;

  /// The logarithm of the size to base k, rounded up: the level on which one patch is a whole root.
  int n_levels_within() const;

  /// The time of a sweep over one patch, in units of a slot.
  double cost_of_sweep() const;

  const int dim;
  const int k;
  const int size;

  const int block_cells;
  const int block_length;
  const int weight_stride;
  const int vector_length;
  const int weight_length;
  const int stencil_length;

  const std::vector<Index> colours;
  const std::vector<Index> directions;
  const std::vector<Index> corners;
  const std::vector<Index> vertices;
  const std::vector<Index> cells;

  /// The slots of `vertices` in a vector and among weights, and of `cells` among weights.
  std::vector<int> vertex_slots;
  std::vector<int> weight_slots;
  std::vector<int> cell_slots;

  /// The other slots of a vector.
  std::vector<int> padding_slots;

  /// The slots in a vector of each part's vertices.
  std::vector<std::vector<int>> part_slots;

  /// A vector that is one inside the patch and zero on its boundary.
  Array interior;

  /// On a tiny patch, each pair of neighbours once: their slots in a vector, that of their entry in a stencil, and the
  /// number of the direction from the first to the second.
  struct Coupling
  {
    int row;
    int column;
    int slot;
    int direction;
  };
  std::vector<Coupling> couplings;

  /// What the first vertex of a colour sees around itself.
  struct Neighbourhood
  {
    std::array<int, 27> vertices;
    std::array<int, 27> couplings;
    std::array<int, 8> cells;
  };
  std::vector<Neighbourhood> neighbourhoods;

  /// What all colours of the first coarse point see together: the vertices in [-1, k]^dim and the cells between them.
  std::vector<int> tile_vertices;
  std::vector<int> tile_cells;

  /// For each axis and each of a tile's k + 1 cells along it, a block that is one where that lies within a box of so
  /// many cells.
  Array tile_rows(const Index &box) const;

private:
  int slot(const Index &vertex, int stride) const;
};
} // namespace adafac::internal
