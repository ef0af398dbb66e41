#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <iosfwd>
#include <string>

namespace adafac::internal
{
/// Collects a run's files in a hidden folder and moves them into place together, so that they appear whole or not at
/// all and a failed run leaves the earlier result alone.
class OutputDirectory
{
public:
  /// Creates the directory and tests that every rank can write there.
  OutputDirectory(const std::string &path, MPI_Comm communicator);
  OutputDirectory(const OutputDirectory &) = delete;
  OutputDirectory &operator=(const OutputDirectory &) = delete;

  /// Discards what was not committed.
  ~OutputDirectory();

  /// Writes one file from the calling rank, or throws an Error on that rank.
  void write(const std::string &name, const std::function<void(std::ostream &)> &contents) const;

  /// Publishes the files. With a new solution, the pieces of an older one that it no longer names are removed.
  void commit(const std::function<bool(const std::string &name)> &is_current_piece) const;

  const std::filesystem::path directory;

private:
  const MPI_Comm communicator;
  const bool is_first_rank;
  std::filesystem::path staging;
};
} // namespace adafac::internal
