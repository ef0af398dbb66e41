#pragma once

#include "output/solution_writer.h"
#include "upscaling/lattice_system.h"

#include <adafac/result_arrays.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// Keeps the solutions of an upscaling run in single precision, and writes them on the sample's active cells.
class SolutionPictures
{
public:
  explicit SolutionPictures(const Lattice &lattice)
    : lattice(lattice)
  {}

  /// `solution` is on the leaves of `cells`, or null if there are none. Isolated cells get a value that is no number.
  void add(const std::string &name, const ConductingCells &cells, const Field *solution);

  void write(SolutionWriter &writer) const;

  /// Each on the whole sample. All ranks call it.
  ResultArrays arrays() const;

private:
  struct Picture
  {
    std::string name;
    bool is_cell_centred;

    /// By patch and vertex. A patch without a value has none.
    std::vector<std::vector<float>> values;
  };

  ResultArrays::Array<float> on_grid(const Picture &picture) const;
  ArrayDescription describe(const Picture &picture, const Piece &piece) const;

  /// Whether floats lose no digit of any coordinate, as with voxels of size 1. They are half the work.
  bool has_exact_floats() const;

  template <typename Number>
  ArrayDescription describe_points(const std::string &type, const Piece &piece) const;

  const Lattice &lattice;
  std::vector<Picture> pictures;
};
} // namespace adafac::internal
