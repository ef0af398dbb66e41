#include "base/parallel.h"
#include "base/text.h"

#include <adafac/mpi_session.h>

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/vector_memory.h>

#include <sc.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <set>
#include <string>

namespace adafac
{
using namespace internal;

namespace
{
std::set<std::string> names_in_environment()
{
  std::set<std::string> names;
  for (char **entry = environ; *entry != nullptr; ++entry)
    names.emplace(*entry, std::strcspn(*entry, "="));
  return names;
}

/// Without a launcher, Open MPI would spend half a second on starting a daemon and looking for networks.
void spare_a_lone_process_the_network()
{
  constexpr int overwrite = 0;
  setenv("OMPI_MCA_pml", "ob1", overwrite);
  setenv("OMPI_MCA_btl", "self", overwrite);

  // Open MPI 5 starts no daemon, and ignores these two. In 4, isolated processes would all use one session directory,
  // and each that ends removes it under those that start.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", overwrite);
  setenv("OMPI_MCA_orte_create_session_dirs", "0", overwrite);
}

void start_mpi()
{
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  require(has_ended == 0, "MPI has been finalized, and cannot start again.");

  const std::set<std::string> before = names_in_environment();
  if (!is_started_by_launcher())
    spare_a_lone_process_the_network();
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);

  // Our variables and MPI's own would break an mpirun that this process starts later.
  for (const std::string &name : names_in_environment())
    if (!is_started_by_launcher() && before.count(name) == 0)
      unsetenv(name.c_str());
}
} // namespace

MpiSession::MpiSession()
  : has_started_mpi(!mpi_is_running())
{
  if (has_started_mpi)
    start_mpi();

  // Otherwise p4est logs each of its steps.
  sc_set_log_defaults(nullptr, nullptr, SC_LP_SILENT);
}

MpiSession::~MpiSession()
{
  // The baselines leave vectors in these pools, which must not outlast MPI and Kokkos.
  dealii::GrowingVectorMemory<dealii::LinearAlgebra::distributed::Vector<double>>::release_unused_memory();
  dealii::GrowingVectorMemory<dealii::LinearAlgebra::distributed::Vector<float>>::release_unused_memory();
  if (has_started_mpi && mpi_is_running())
    MPI_Finalize();
}
} // namespace adafac
