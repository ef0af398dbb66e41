#pragma once

#include "output/output_directory.h"
#include "output/piece.h"

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/**
 * Writes solution.pvd with a .pvtu per step and a .vtu per rank. DataOut has point data only, so a sharp coefficient
 * would cost it 2^dim points per Q1 cell.
 */
class SolutionWriter
{
public:
  SolutionWriter(const OutputDirectory &directory, MPI_Comm communicator)
    : directory(directory)
    , communicator(communicator)
  {}

  /// The arrays are those of the elements Points, PointData and CellData, in that order. A step without a time
  /// gets its number. One with a time replaces all that have none, or one that is not earlier.
  void add_step(const Piece &piece, std::vector<ArrayDescription> arrays, std::optional<double> time = {});

  /// Whether a .vtu or .pvtu belongs to this run. Rank 0 knows.
  bool has_written(const std::string &name) const { return steps_by_name.count(name) > 0; }

private:
  const OutputDirectory &directory;
  const MPI_Comm communicator;
  std::vector<double> times;
  bool has_real_times = false;
  std::map<std::string, int> steps_by_name;
};
} // namespace adafac::internal
