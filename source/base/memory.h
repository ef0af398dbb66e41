#pragma once

#include <mpi.h>

#include <filesystem>
#include <string>

namespace adafac::internal
{
/// The tightest room in the cgroups that a file like /proc/self/cgroup lists, and in those above them. `mounts` is
/// where their file systems lie. Cached files count as free, but shared memory does not.
double cgroup_room(const std::filesystem::path &memberships, const std::filesystem::path &mounts);

/// The bytes that this process can still allocate: its share of the node's and the cgroup's memory, within its ulimits.
double available_memory(int processes_on_node);

/// The same for the rank that has least.
double available_memory_per_rank(MPI_Comm communicator);

/// The largest resident size of this process so far.
double peak_memory();

std::string format_bytes(double bytes);

/// Throws the Error "`what` needs about 3 GB of memory, but 2 GB are available.`advice`" unless that is enough.
void require_memory(double needed, double available, const std::string &what, const std::string &advice = "");

/// Gives the system what small objects have left behind, which large arrays could not use otherwise.
void return_free_memory();
} // namespace adafac::internal
