#pragma once

#include <mpi.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

// deal.II's MPI and thread utilities behind a header that compiles quickly.
namespace adafac::internal
{
/// A duplicate of a user's communicator, on which our messages cannot meet theirs.
class OwnCommunicator
{
public:
  explicit OwnCommunicator(MPI_Comm original);
  OwnCommunicator(const OwnCommunicator &) = delete;
  OwnCommunicator &operator=(const OwnCommunicator &) = delete;
  ~OwnCommunicator();

  operator MPI_Comm() const { return duplicate; }

private:
  MPI_Comm duplicate;
  bool is_duplicated = false;
};

/// A serial program may never start MPI, and a static object may outlive it.
bool mpi_is_running();

/// Whether mpirun, srun or the like has started this process.
bool is_started_by_launcher();

int this_rank(MPI_Comm communicator);
int n_ranks(MPI_Comm communicator);

double global_sum(double value, MPI_Comm communicator);
double global_maximum(double value, MPI_Comm communicator);

inline bool on_any_rank(const bool holds, MPI_Comm communicator)
{
  return global_maximum(holds ? 1. : 0., communicator) > 0.;
}

/// Adds the first `n_sums` values over all ranks and takes the maximum of the others, in one reduction.
void global_reduce(std::vector<double> &values, std::size_t n_sums, MPI_Comm communicator);

/// The same for single variables.
void global_reduce(std::initializer_list<double *> sums, std::initializer_list<double *> maxima, MPI_Comm communicator);

inline void global_sum(std::vector<double> &values, MPI_Comm communicator)
{
  global_reduce(values, values.size(), communicator);
}

/// A global_reduce() during which the ranks go on. All start and finish theirs in the same order.
class Reduction
{
public:
  Reduction(std::vector<double> values, int n_sums, MPI_Comm communicator);
  Reduction(const Reduction &) = delete;
  Reduction &operator=(const Reduction &) = delete;
  ~Reduction() { finish(); }

  /// Never waits.
  void advance();
  const std::vector<double> &finish();

private:
  std::vector<double> values;
  std::array<MPI_Request, 2> requests{};
};

/// The sum over all lower ranks.
std::uint64_t exclusive_sum(std::uint64_t value, MPI_Comm communicator);

std::string broadcast(const std::string &text, int root, MPI_Comm communicator);

using Messages = std::map<unsigned int, std::vector<std::uint64_t>>;

/// Delivers messages by rank, to receivers that do not know their senders.
Messages deliver(const Messages &outgoing, MPI_Comm communicator);

/// All ranks' numbers, of eight bytes each, one after another.
template <typename Number = std::uint64_t>
std::vector<Number> gather_everywhere(std::vector<Number> own, MPI_Comm communicator);

void global_maximum(std::vector<float> &values, MPI_Comm communicator);

/// Runs work that does not communicate. If it fails on any rank, all ranks throw the first rank's Error.
void collectively(MPI_Comm communicator, const std::function<void()> &work);

/// The same for work that only rank 0 does.
void on_first_rank(MPI_Comm communicator, const std::function<void()> &work);

/// What went wrong, without the source location and stack trace that deal.II adds.
std::string describe(const std::exception &exception);

int n_threads();
void limit_threads(int count);

/// Calls work(i) for i in [first, last) on all threads.
void parallel_for(int first, int last, const std::function<void(int)> &work);
} // namespace adafac::internal
