#include "base/parallel.h"

#include "base/text.h"

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>
#include <mutex>
#include <numeric>
#include <sstream>
#include <utility>

namespace adafac::internal
{
namespace
{
/// Each element is a value and whether to add it, so that MPI may split the buffer anywhere.
// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature.
void add_or_maximise(void *in, void *in_out, int *length, MPI_Datatype * /*type*/)
{
  const auto *source = static_cast<const std::array<double, 2> *>(in);
  auto *target = static_cast<std::array<double, 2> *>(in_out);
  for (int i = 0; i < *length; ++i)
    target[i][0] = source[i][1] != 0. ? target[i][0] + source[i][0] : std::max(target[i][0], source[i][0]);
}

/// Read when the library is loaded, since MPI_Init() sets some of these itself.
const bool launcher_is_in_environment = [] {
  const std::array names{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_SIZE", "SLURM_STEP_ID"};
  return std::any_of(names.begin(), names.end(), [](const char *name) { return std::getenv(name) != nullptr; });
}();
} // namespace

bool mpi_is_running()
{
  int started = 0;
  int ended = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&ended);
  return started != 0 && ended == 0;
}

bool is_started_by_launcher()
{
  return launcher_is_in_environment;
}

OwnCommunicator::OwnCommunicator(MPI_Comm original)
  : duplicate(original)
  , is_duplicated(mpi_is_running())
{
  if (is_duplicated)
    MPI_Comm_dup(original, &duplicate);
}

OwnCommunicator::~OwnCommunicator()
{
  if (is_duplicated && mpi_is_running())
    MPI_Comm_free(&duplicate);
}

int this_rank(MPI_Comm communicator)
{
  return mpi_is_running() ? static_cast<int>(dealii::Utilities::MPI::this_mpi_process(communicator)) : 0;
}

int n_ranks(MPI_Comm communicator)
{
  return mpi_is_running() ? static_cast<int>(dealii::Utilities::MPI::n_mpi_processes(communicator)) : 1;
}

double global_sum(const double value, MPI_Comm communicator)
{
  return dealii::Utilities::MPI::sum(value, communicator);
}

double global_maximum(const double value, MPI_Comm communicator)
{
  return dealii::Utilities::MPI::max(value, communicator);
}

void global_reduce(std::vector<double> &values, const std::size_t n_sums, MPI_Comm communicator)
{
  AssertIndexRange(n_sums, values.size() + 1);
  if (n_ranks(communicator) == 1)
    return;
  static const auto type_and_operation = [] {
    std::pair<MPI_Datatype, MPI_Op> handles{};
    MPI_Type_contiguous(2, MPI_DOUBLE, &handles.first);
    MPI_Type_commit(&handles.first);
    MPI_Op_create(add_or_maximise, 1, &handles.second);
    return handles;
  }();
  std::vector<std::array<double, 2>> pairs;
  for (std::size_t i = 0; i < values.size(); ++i)
    pairs.push_back({{values[i], i < n_sums ? 1. : 0.}});
  MPI_Allreduce(MPI_IN_PLACE, pairs.data(), static_cast<int>(pairs.size()), type_and_operation.first,
                type_and_operation.second, communicator);
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = pairs[i][0];
}

void global_reduce(const std::initializer_list<double *> sums,
                   const std::initializer_list<double *> maxima,
                   MPI_Comm communicator)
{
  std::vector<double *> variables(sums);
  variables.insert(variables.end(), maxima);
  std::vector<double> values(variables.size());
  std::transform(variables.begin(), variables.end(), values.begin(), [](const double *variable) { return *variable; });
  global_reduce(values, sums.size(), communicator);
  for (std::size_t i = 0; i < values.size(); ++i)
    *variables[i] = values[i];
}

Reduction::Reduction(std::vector<double> own_values, const int n_sums, MPI_Comm communicator)
  : values(std::move(own_values))
{
  MPI_Iallreduce(MPI_IN_PLACE, values.data(), n_sums, MPI_DOUBLE, MPI_SUM, communicator, requests.data());
  MPI_Iallreduce(MPI_IN_PLACE, values.data() + n_sums, static_cast<int>(values.size()) - n_sums, MPI_DOUBLE, MPI_MAX,
                 communicator, &requests[1]);
  advance();
}

void Reduction::advance()
{
  int is_done = 0;
  MPI_Testall(2, requests.data(), &is_done, MPI_STATUSES_IGNORE);
}

const std::vector<double> &Reduction::finish()
{
  MPI_Waitall(2, requests.data(), MPI_STATUSES_IGNORE);
  return values;
}

std::uint64_t exclusive_sum(const std::uint64_t value, MPI_Comm communicator)
{
  if (n_ranks(communicator) == 1)
    return 0;
  std::uint64_t inclusive = 0;
  MPI_Scan(&value, &inclusive, 1, MPI_UINT64_T, MPI_SUM, communicator);
  return inclusive - value;
}

std::string broadcast(const std::string &text, const int root, MPI_Comm communicator)
{
  return n_ranks(communicator) == 1 ? text : dealii::Utilities::MPI::broadcast(communicator, text, root);
}

Messages deliver(const Messages &outgoing, MPI_Comm communicator)
{
  return n_ranks(communicator) == 1 ? outgoing : dealii::Utilities::MPI::some_to_some(communicator, outgoing);
}

template <typename Number>
std::vector<Number> gather_everywhere(std::vector<Number> own, MPI_Comm communicator)
{
  static_assert(sizeof(Number) == sizeof(std::uint64_t));
  if (n_ranks(communicator) == 1)
    return own;
  const double total = global_sum(static_cast<double>(own.size()), communicator);
  require(total <= std::numeric_limits<int>::max(), "An array of ", total,
          " numbers is too large to give to all ranks.");
  const int count = static_cast<int>(own.size());
  std::vector<int> counts(n_ranks(communicator));
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator);
  std::vector<int> starts(counts.size());
  std::partial_sum(counts.begin(), counts.end() - 1, starts.begin() + 1);
  std::vector<Number> all(static_cast<std::size_t>(total));
  MPI_Allgatherv(own.data(), count, MPI_UINT64_T, all.data(), counts.data(), starts.data(), MPI_UINT64_T, communicator);
  return all;
}

template std::vector<std::uint64_t> gather_everywhere(std::vector<std::uint64_t>, MPI_Comm);
template std::vector<std::int64_t> gather_everywhere(std::vector<std::int64_t>, MPI_Comm);
template std::vector<double> gather_everywhere(std::vector<double>, MPI_Comm);

void global_maximum(std::vector<float> &values, MPI_Comm communicator)
{
  // In parts, since MPI counts in ints and takes a buffer as large.
  constexpr std::size_t part = 1U << 24U;
  for (std::size_t first = 0; first < values.size() && n_ranks(communicator) > 1; first += part)
    MPI_Allreduce(MPI_IN_PLACE, &values[first], static_cast<int>(std::min(part, values.size() - first)), MPI_FLOAT,
                  MPI_MAX, communicator);
}

std::string describe(const std::exception &exception)
{
  if (dynamic_cast<const std::bad_alloc *>(&exception) != nullptr)
    return "Out of memory. Use a coarser mesh or more nodes.";
  const auto *from_dealii = dynamic_cast<const dealii::ExceptionBase *>(&exception);
  if (from_dealii == nullptr)
    return exception.what();
  std::ostringstream details;
  from_dealii->print_info(details);
  return join(words(details.str()), " ");
}

void collectively(MPI_Comm communicator, const std::function<void()> &work)
{
  const int nobody = n_ranks(communicator);
  int failed = nobody;
  std::string message;
  try
  {
    work();
  }
  catch (const std::exception &exception)
  {
    failed = this_rank(communicator);
    message = describe(exception);
  }
  failed = dealii::Utilities::MPI::min(failed, communicator);
  if (failed == nobody)
    return;
  throw Error(broadcast(message, failed, communicator));
}

void on_first_rank(MPI_Comm communicator, const std::function<void()> &work)
{
  collectively(communicator, [&] {
    if (this_rank(communicator) == 0)
      work();
  });
}

int n_threads()
{
  return static_cast<int>(dealii::MultithreadInfo::n_threads());
}

void limit_threads(const int count)
{
  if (count != n_threads())
    dealii::MultithreadInfo::set_thread_limit(count);
}

void parallel_for(const int first, const int last, const std::function<void(int)> &work)
{
  if (last - first < 2 || n_threads() == 1)
  {
    for (int i = first; i < last; ++i)
      work(i);
    return;
  }

  // Some builds of TBB lose the type of an exception, so carry it across by hand.
  std::exception_ptr failure;
  std::mutex mutex;
  dealii::parallel::apply_to_subranges(
    first, last,
    [&](const int begin, const int end) {
      try
      {
        for (int i = begin; i < end; ++i)
          work(i);
      }
      catch (...)
      {
        const std::lock_guard<std::mutex> lock(mutex);
        failure = std::current_exception();
      }
    },
    1);
  if (failure)
    std::rethrow_exception(failure);
}
} // namespace adafac::internal
