#pragma once

#include <adafac/error.h>

#include <mpi.h>

#include <functional>
#include <string>
#include <vector>

// What a user's program may do around adafac.
namespace adafac::testing
{
inline std::string message_of(const std::function<void()> &work)
{
  try
  {
    work();
  }
  catch (const Error &error)
  {
    return error.what();
  }
  return "accepted";
}

/// A receive that would take any message on MPI_COMM_WORLD.
class PendingMessages
{
public:
  PendingMessages()
  {
    MPI_Irecv(buffer.data(), buffer.size(), MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  }

  /// Ends the receive on all ranks.
  bool are_untouched() const
  {
    MPI_Status status;
    int cancelled = 0;
    MPI_Cancel(&request);
    MPI_Wait(&request, &status);
    MPI_Test_cancelled(&status, &cancelled);
    MPI_Barrier(MPI_COMM_WORLD);
    return cancelled != 0;
  }

private:
  std::vector<char> buffer = std::vector<char>(1 << 20);
  mutable MPI_Request request = MPI_REQUEST_NULL;
};
} // namespace adafac::testing
