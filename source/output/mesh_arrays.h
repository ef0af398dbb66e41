#pragma once

#include "output/piece.h"

#include <adafac/result_arrays.h>

#include <mpi.h>

#include <vector>

namespace adafac::internal
{
/// Joins all ranks' pieces into one mesh, in which patches share their vertices. The descriptions are those for a VTU
/// file, with points, solution, coefficient and flux as doubles.
ResultArrays join_pieces(const Piece &piece, const std::vector<ArrayDescription> &descriptions, MPI_Comm communicator);
} // namespace adafac::internal
