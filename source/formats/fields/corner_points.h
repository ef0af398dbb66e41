#pragma once

#include "formats/fields/deck_arrays.h"

#include <array>
#include <cstddef>
#include <string>
#include <vector>

namespace adafac::internal
{
/**
 * A corner-point grid, sampled at the centres of a regular one that fills the bounding box of its active cells.
 *
 * x runs along the deck's first axis as seen from above, y across it, and z with the layers' numbers. At any depth, the
 * four pillars of a column span a quadrilateral, over which the top and the bottom of each cell are bilinear. Those
 * pieces fill the space without overlap, whatever dips, pinches out or is faulted.
 */
class CornerPointSample
{
public:
  /// The lists are COORD and ZCORN, of the right sizes.
  CornerPointSample(DeckArrays &arrays, std::vector<double> pillars, std::vector<double> depths, FieldFile &file);

  /// Hands on the values of the deck's cells in the order of the regular grid.
  void add_field(const std::vector<double> &by_cell, FieldSink &sink) const;

  /// Of the regular grid.
  std::vector<int> cells;
  std::vector<std::vector<double>> widths;

private:
  using Point = std::array<double, 3>;
  static constexpr std::size_t outside = -1;

  /// Corners count like the bits of x, y and z.
  double depth_of(std::size_t cell, int corner) const;
  Point on_pillar(std::size_t column, int corner, double depth) const;

  void turn_to_the_axes();

  /// Finds the bounding box, and returns how many typical cells of the deck it takes along each axis.
  Point survey_cells(const FieldFile &file);

  void choose_cells(const Point &typical_counts, const FieldFile &file);
  void sample_column(std::size_t column);
  void report(FieldFile &file) const;

  const std::vector<int> deck_cells;
  const std::size_t n_columns;
  std::vector<bool> is_active;
  std::vector<double> pillars;
  std::vector<double> depths;

  Point lower{};
  Point upper{};

  /// By cell of the regular grid, the deck's cell at its centre.
  std::vector<std::size_t> sources;
};
} // namespace adafac::internal
