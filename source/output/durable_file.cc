#include "output/durable_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

namespace adafac::internal
{
DurableFile::DurableFile(const std::filesystem::path &path)
{
  if (open(path, std::ios::out | std::ios::binary) != nullptr)
    descriptor = ::open(path.c_str(), O_WRONLY);
}

DurableFile::~DurableFile()
{
  if (descriptor >= 0)
    ::close(descriptor);
}

bool DurableFile::finish()
{
  return close() != nullptr && descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL);
}

std::streamsize DurableFile::xsputn(const char *bytes, const std::streamsize length)
{
  constexpr std::streamsize worth_a_start = 1 << 23;
  bytes_in_cache += length;
  if (bytes_in_cache > worth_a_start)
  {
    bytes_in_cache = 0;
#ifdef SYNC_FILE_RANGE_WRITE
    sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
#endif
  }
  return std::filebuf::xsputn(bytes, length);
}
} // namespace adafac::internal
