#include "base/memory.h"

#include "base/parallel.h"
#include "base/text.h"

#include <sys/resource.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <limits>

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

/// The tightest room in this process's cgroup and those above it. The page cache counts as free.
double cgroup_room()
{
  double room = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);)
  {
    const bool unified = line.rfind("0::", 0) == 0;
    if (!unified && line.find(":memory:") == std::string::npos)
      continue;
    const std::filesystem::path mount = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (auto group = std::filesystem::path(line.substr(line.find(':', line.find(':') + 1) + 1)).relative_path();;
         group = group.parent_path())
    {
      const double limit =
        read_number(mount / group / (unified ? "memory.max" : "memory.limit_in_bytes")).value_or(unlimited);
      room =
        std::min(room, limit - read_number(mount / group / "memory.stat", unified ? "anon" : "total_rss").value_or(0.));
      if (group.empty())
        break;
    }
  }
  return room;
}

double ulimit_room(const decltype(RLIMIT_AS) resource, const std::string &usage_key)
{
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return unlimited;
  return static_cast<double>(limit.rlim_cur) - 1024 * read_number("/proc/self/status", usage_key).value_or(0.);
}
} // namespace

double available_memory(const int processes_on_node)
{
  const double shared =
    std::min(1024 * read_number("/proc/meminfo", "MemAvailable:").value_or(unlimited), cgroup_room());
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

std::string format_bytes(const double bytes)
{
  return bytes < 1e9 ? concatenate(std::setprecision(3), bytes / 1e6, " MB")
                     : concatenate(std::setprecision(3), bytes / 1e9, " GB");
}
} // namespace adafac::internal
