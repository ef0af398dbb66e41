#pragma once

#include <mpi.h>

#include <string>

namespace adafac::internal
{
/// The bytes that this process can still allocate: its share of the node's and the cgroup's memory, within its ulimits.
double available_memory(int processes_on_node);

/// The same for the rank that has least.
double available_memory_per_rank(MPI_Comm communicator);

/// The largest resident size of this process so far.
double peak_memory();

std::string format_bytes(double bytes);
} // namespace adafac::internal
