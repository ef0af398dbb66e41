#pragma once

#include <filesystem>
#include <fstream>

namespace adafac::internal
{
/// A file to write, which the disk starts to take while the rest is still being computed.
class DurableFile : public std::filebuf
{
public:
  explicit DurableFile(const std::filesystem::path &path);
  DurableFile(const DurableFile &) = delete;
  DurableFile &operator=(const DurableFile &) = delete;
  ~DurableFile() override;

  /// Closes the file and waits for the disk, since some file systems report only then that they are full. Sets errno.
  bool finish();

private:
  std::streamsize xsputn(const char *bytes, std::streamsize length) override;

  int descriptor = -1;
  std::streamsize bytes_in_cache = 0;
};
} // namespace adafac::internal
