#include "base/memory.h"

#include "base/parallel.h"
#include "base/text.h"

#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <iomanip>
#include <limits>
#include <optional>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace adafac::internal
{
namespace
{
constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number after `key` in a file of the kernel's, or its first number for an empty key.
std::optional<double> read_number(const std::filesystem::path &path, const std::string &key = "")
{
  std::ifstream file(path);
  std::string word;
  while (!key.empty() && file >> word && word != key)
    ;
  return file >> word ? parse_number(word) : std::nullopt;
}

double ulimit_room(const decltype(RLIMIT_AS) resource, const std::string &usage_key)
{
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return static_cast<double>(limit.rlim_cur) - 1024 * read_number("/proc/self/status", usage_key).value_or(0.);
}
} // namespace

double cgroup_room(const std::filesystem::path &memberships, const std::filesystem::path &mounts)
{
  double room = unlimited;
  std::ifstream groups(memberships);
  for (std::string line; std::getline(groups, line);)
  {
    // A line is number:controllers:path. Version 2 names no controllers, and version 1 may mount several together.
    const std::size_t first_colon = line.find(':');
    const std::size_t second_colon = line.find(':', first_colon + 1);
    if (second_colon == std::string::npos)
      continue;
    const std::string controllers = line.substr(first_colon + 1, second_colon - first_colon - 1);
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find(",memory,") == std::string::npos)
      continue;
    std::error_code ignored;
    const std::filesystem::path mount =
      mounts / (std::filesystem::exists(mounts / controllers, ignored) ? controllers : "memory");

    for (auto group = std::filesystem::path(line.substr(second_colon + 1)).relative_path();;
         group = group.parent_path())
    {
      double left = read_number(mount / group / (unified ? "memory.max" : "memory.limit_in_bytes")).value_or(unlimited);
      for (const char *key : {unified ? "anon" : "total_rss", unified ? "shmem" : "total_shmem"})
        left -= read_number(mount / group / "memory.stat", key).value_or(0.);
      room = std::min(room, left);
      if (group.empty())
        break;
    }
  }
  return room;
}

double available_memory(const int processes_on_node)
{
  const double shared = std::min(1024 * read_number("/proc/meminfo", "MemAvailable:").value_or(unlimited),
                                 cgroup_room("/proc/self/cgroup", "/sys/fs/cgroup"));
  return std::max(
    0., std::min({shared / processes_on_node, ulimit_room(RLIMIT_AS, "VmSize:"), ulimit_room(RLIMIT_DATA, "VmData:")}));
}

double available_memory_per_rank(MPI_Comm communicator)
{
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  const int neighbours = n_ranks(node);
  MPI_Comm_free(&node);
  return -global_maximum(-available_memory(neighbours), communicator);
}

double peak_memory()
{
  return 1024 * read_number("/proc/self/status", "VmHWM:").value_or(0.);
}

void require_memory(const double needed, const double available, const std::string &what, const std::string &advice)
{
  require(!(needed > available), what, " needs about ", format_bytes(needed), " of memory, but ",
          format_bytes(available), " are available.", advice);
}

std::string format_bytes(const double bytes)
{
  return bytes < 1e9 ? concatenate(std::setprecision(3), bytes / 1e6, " MB")
                     : concatenate(std::setprecision(3), bytes / 1e9, " GB");
}

void return_free_memory()
{
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}
} // namespace adafac::internal
