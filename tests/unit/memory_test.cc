#include "base/memory.h"

#include <gtest/gtest.h>

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <string>

namespace adafac::internal
{
namespace
{
double room_with(const std::map<std::string, std::string> &files)
{
  const std::filesystem::path folder = "cgroups-" + std::to_string(getpid());
  for (const auto &[name, text] : files)
  {
    std::filesystem::create_directories((folder / name).parent_path());
    std::ofstream(folder / name) << text;
  }
  const double room = cgroup_room(folder / "self", folder);
  std::filesystem::remove_all(folder);
  return room;
}

TEST(Cgroups, VersionOneMayShareAMountWithOtherControllers)
{
  for (const std::string mount : {"memory", "cpu,memory"})
    EXPECT_EQ(room_with({{"self", "5:pids:/job\n4:cpu,memory:/job\n"},
                         {mount + "/job/memory.limit_in_bytes", "1000"},
                         {mount + "/job/memory.stat", "total_cache 500\ntotal_rss 100\ntotal_shmem 50\n"}}),
              850.);
}

TEST(Cgroups, VersionTwoCountsSharedMemoryAndTheGroupsAbove)
{
  EXPECT_EQ(room_with({{"self", "0::/job/step\n"},
                       {"job/step/memory.max", "max"},
                       {"job/memory.max", "1000"},
                       {"job/memory.stat", "anon 100\nfile 700\nshmem 300\n"}}),
            600.);
}
} // namespace
} // namespace adafac::internal
