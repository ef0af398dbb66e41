#pragma once

#include "kernels/compact_array.h"
#include "kernels/lookahead.h"
#include "kernels/patch_layout.h"

#include <array>
#include <functional>
#include <memory>
#include <vector>

namespace adafac::internal
{
/// The edge lengths of an axis-aligned cell.
using Spacing = std::array<double, 3>;

/**
 * The stiffness matrix of one patch, without boundary conditions. Rows on the patch boundary are partial sums.
 *
 * Row i is applied as s_i u_i + sum_j a_ij (u_j - u_i), with the row sum s_i. A constant then gives exactly zero, so
 * round-off in a region of high eps does not swamp the small fluxes that leave it.
 */
class PatchOperator
{
public:
  using Product = std::function<void(const double *u, double *result)>;

  /// Axis-aligned cells with one eps each.
  PatchOperator(const PatchLayout &layout, const Spacing &spacing, Array cell_values);

  /// The same with one eps for all axes, or one for each.
  PatchOperator(const PatchLayout &layout, const Spacing &spacing, std::vector<Array> cell_values);

  /// Any symmetric stencil. If `product` is given, it applies the operator instead of the SIMD kernel.
  PatchOperator(const PatchLayout &layout, Array stencil, Product product = {}, Array cell_values = {});

  /// Axis-aligned cells with eps as above and a reaction, which may be empty.
  static PatchOperator
  of_boxes(const PatchLayout &layout, const Spacing &spacing, std::vector<Array> eps, const Array &reaction);

  /// The 5- or 7-point operator. For each axis, `conductances` has the edge from each vertex to the next, in the layout
  /// of weights. The row sums may follow as one more array.
  static PatchOperator of_edges(const PatchLayout &layout, std::vector<Array> conductances);

  /// A copy that is quick to apply to floats.
  PatchOperator rounded() const;

  /// Whether it takes a byte for each cell or edge, and so needs no rounded copy.
  bool is_coded() const;

  void apply(const double *u, double *result, const Lookahead &ahead = {}) const
  {
    multiply_add(nullptr, 1., u, result, ahead);
  }

  /// result = b - A u, where b may be null for zero, or be the result.
  void residual(const double *b, const double *u, double *result, const Lookahead &ahead = {}) const
  {
    multiply_add(b, -1., u, result, ahead);
  }

  /// result = b + A u, likewise.
  void add_product(const double *u, double *result, const double *b) const { multiply_add(b, 1., u, result, {}); }

  void apply(const float *u, float *result, const Lookahead &ahead = {}) const;
  void residual(const float *b, const float *u, float *result, const Lookahead &ahead = {}) const;

  /// Short vectors lie so close together that the hardware fetches them in time. Stencils do not.
  bool is_worth_fetching_ahead() const { return !is_packed() && (layout.vector_length > 256 || has_stencil()); }

  /// Adds what a product reads of the operator.
  void add_to(Lookahead &ahead) const;

  /// Writes layout.stencil_length values.
  void write_stencil(double *result) const;

  /// Writes the diagonal as a vector.
  void write_diagonal(double *result) const;

  /// Writes the sum of the absolute values in each row as a vector.
  void write_absolute_sums(double *result) const;

  /// Writes, for each vertex, how strongly it is coupled to the planes before and behind it along an axis.
  void write_strength(int axis, double *result) const;

  /// Writes the entry between each vertex and the next one along an axis, as a vector.
  void write_couplings(int axis, double *result) const;

  /// Writes the conductance from each vertex to the next, as a vector. Cells share theirs among their edges. It takes
  /// no other stencil.
  void write_edges(int axis, double *result) const;

  /// Writes the sum of each row as a vector.
  void write_row_sums(double *result) const;

  /// Calls action(colour, direction, sign, values) for the blocks of the stencil that are not known to be zero.
  using BlockAction = std::function<void(int colour, int direction, double sign, const double *values)>;
  void for_each_block(const BlockAction &action) const;

  /// Calls action(row slot, column slot, value) for the diagonal and each coupling that is not zero, mostly row by row.
  void for_each_entry(const std::function<void(int, int, double)> &action) const;

  /// The same with each pair of vertices once, in no order.
  void for_each_pair(const std::function<void(int, int, double)> &action) const;

  /// If not, it consists of axis-aligned cells.
  bool has_stencil() const { return !stencil.empty() || has_edges; }

  bool is_of_edges() const { return has_edges; }

  /// The operator is at most this many times its part along the grid lines of one axis.
  int line_bound() const { return has_edges ? 2 : has_stencil() ? power(2, layout.dim - 1) : layout.dim; }

  bool has_row_sums() const { return nonzero_row_sums; }

  /// The scalar eps in the layout of weights; empty for a Galerkin operator.
  const CompactArray &cell_values() const { return parts->eps[0]; }

  const PatchLayout &layout;

private:
  explicit PatchOperator(const PatchLayout &layout)
    : layout(layout)
  {}

  void multiply_add(const double *b, double sign, const double *u, double *result, const Lookahead &ahead) const;

  /// The element matrix for a component of eps that is 1, by the axes in which two corners differ.
  std::array<double, 8> element(std::size_t component) const;

  /// result = the sum over the components of factor(component) times eps on the cells around each vertex.
  void sum_around_vertices(const std::function<double(std::size_t component)> &factor, double *result) const;

  /// result = factor(component) times eps, summed over the components and the cells along each vertex's next edge.
  void sum_along_edges(int axis, const std::function<double(std::size_t component)> &factor, double *result) const;

  template <typename Number>
  void run_kernel(const Number *b, double sign, const Number *u, Number *result, const Lookahead &ahead) const;

  /// On a tiny patch, `stencil` holds the row sums of the layout's vertices and then its couplings.
  bool is_packed() const { return layout.is_tiny() && !stencil.empty(); }
  void set_stencil(Array entries);

  /// The vector of a single cell has no blocks, so it takes no other form than the packed one.
  void pack_if_single_cell();

  /// These call action(slot, row sum), and action(coupling of the layout, value).
  template <typename Action>
  void for_each_packed_sum(const Action &action) const
  {
    for (std::size_t v = 0; v < layout.vertex_slots.size(); ++v)
      action(layout.vertex_slots[v], stencil[v]);
  }
  template <typename Action>
  void for_each_packed_coupling(const Action &action) const
  {
    const Unpacked values(stencil);
    const double *value = values + layout.vertex_slots.size();
    for (const PatchLayout::Coupling &coupling : layout.couplings)
      action(coupling, *value++);
  }

  /// What a plain stencil does without.
  struct Parts
  {
    /// In the layout of weights, by component.
    std::vector<CompactArray> eps;

    /// If eps is the same in a box of cells that starts at the first one, and zero elsewhere: its tile rows.
    CompactArray uniform_rows = {};
    Spacing spacing{};
    Product product = {};
  };

  CompactArray stencil;
  std::unique_ptr<Parts> parts;

  /// Beyond this many coarse points all rows are zero, as in the padding at the top of a box.
  int n_points = 0;
  bool nonzero_row_sums = false;

  /// Whether eps holds the arrays of of_edges().
  bool has_edges = false;
};

/// What scales the 1D matrices [1 -1; -1 1] along each axis and [2 1; 1 2] across it to a cell's stiffness matrix.
Spacing axis_scales(int dim, const Spacing &spacing);

/// Stands for an axis in add_box_term().
constexpr int mass_term = -1;

/// Adds (c du/dx, dv/dx) along one axis, or (c u, v), to a stencil, for axis-aligned cells with one c each.
void add_box_term(
  const PatchLayout &layout, const Spacing &spacing, int derivative, const Array &cell_values, Array &stencil);

/// One value for each of `layout.cells`, in the layout of weights.
Array as_weights(const PatchLayout &layout, const std::vector<double> &by_cell);

/// Weights that hold one value on all cells.
Array uniform_cell_values(const PatchLayout &layout, double value);
} // namespace adafac::internal
