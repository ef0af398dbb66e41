#pragma once

#include "output/output_directory.h"
#include "output/piece.h"

#include <set>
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

  /// The arrays are those of the elements Points, PointData and CellData, in that order.
  void add_step(const Piece &piece, std::vector<ArrayDescription> arrays);

  /// Whether a .vtu or .pvtu belongs to this run. Rank 0 knows.
  bool has_written(const std::string &name) const { return names.count(name) > 0; }

private:
  const OutputDirectory &directory;
  const MPI_Comm communicator;
  int n_steps = 0;
  std::set<std::string> names;
};
} // namespace adafac::internal
