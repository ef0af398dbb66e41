// Preloaded into a program, it adds ADAFAC_LATENCY seconds to each message, through MPI's profiling interface.
//
// A receive completes no sooner than that after it was posted, nor after its message came in if the rank was waiting by
// then. So work between posting and waiting hides the delay, as on a network. A collective takes log2(ranks) delays.

#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>

namespace
{
const double latency = std::getenv("ADAFAC_LATENCY") != nullptr ? std::atof(std::getenv("ADAFAC_LATENCY")) : 0.;

struct Delay
{
  double seconds = 0;
  double due = 0;
};
std::map<MPI_Request, Delay> delays;

double of_collective(MPI_Comm communicator)
{
  int size = 1;
  PMPI_Comm_size(communicator, &size);
  return latency * std::ceil(std::log2(size));
}

/// It spins, since a sleep is too coarse.
int after(const double time, const int result)
{
  while (PMPI_Wtime() < time)
    continue;
  return result;
}

int delayed(const int result, const double seconds)
{
  return after(PMPI_Wtime() + seconds, result);
}

int noted(const int result, MPI_Request *request, const double seconds)
{
  delays[*request] = {seconds, PMPI_Wtime() + seconds};
  return result;
}

Delay longest_of(const int count, MPI_Request *requests)
{
  Delay longest;
  for (int i = 0; i < count; ++i)
    if (const auto entry = delays.find(requests[i]); entry != delays.end())
      longest = {std::max(longest.seconds, entry->second.seconds), std::max(longest.due, entry->second.due)};
  return longest;
}
} // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name): these are MPI's.
int MPI_Irecv(
  void *data, int count, MPI_Datatype type, int source, int tag, MPI_Comm communicator, MPI_Request *request)
{
  return noted(PMPI_Irecv(data, count, type, source, tag, communicator, request), request, latency);
}

int MPI_Iallreduce(
  const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm communicator, MPI_Request *request)
{
  return noted(PMPI_Iallreduce(in, out, count, type, op, communicator, request), request, of_collective(communicator));
}

int MPI_Testall(int count, MPI_Request *requests, int *is_done, MPI_Status *statuses)
{
  *is_done = 0;
  if (PMPI_Wtime() >= longest_of(count, requests).due)
    return PMPI_Testall(count, requests, is_done, statuses);

  // A test also lets MPI get on with the transfers.
  int has_message = 0;
  return PMPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_SELF, &has_message, MPI_STATUS_IGNORE);
}

int MPI_Waitall(int count, MPI_Request *requests, MPI_Status *statuses)
{
  const Delay delay = longest_of(count, requests);
  for (int i = 0; i < count; ++i)
    delays.erase(requests[i]);

  // A short wait may only be the copying of what was there already.
  const double at_once = latency / 4;
  const double start = PMPI_Wtime();
  const int result = PMPI_Waitall(count, requests, statuses);
  const double end = PMPI_Wtime();
  return after(end - start < at_once ? delay.due : std::max(delay.due, end - at_once + delay.seconds), result);
}

int MPI_Wait(MPI_Request *request, MPI_Status *status)
{
  return MPI_Waitall(1, request, status);
}

int MPI_Recv(void *data, int count, MPI_Datatype type, int source, int tag, MPI_Comm communicator, MPI_Status *status)
{
  return delayed(PMPI_Recv(data, count, type, source, tag, communicator, status), latency);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm communicator)
{
  return delayed(PMPI_Allreduce(in, out, count, type, op, communicator), of_collective(communicator));
}

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm communicator)
{
  return delayed(PMPI_Bcast(data, count, type, root, communicator), of_collective(communicator));
}

int MPI_Barrier(MPI_Comm communicator)
{
  return delayed(PMPI_Barrier(communicator), of_collective(communicator));
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
