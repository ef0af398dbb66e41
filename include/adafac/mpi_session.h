#pragma once

namespace adafac
{
/**
 * Prepares a process for Simulations, and must outlive them. It starts MPI unless that is running, and ends only what
 * it has started. Unlike deal.II's MPI_InitFinalize, which serves as well, it thus suits a library or an interpreter.
 * It leaves the signal handlers and PETSc alone.
 */
class MpiSession
{
public:
  /// @throws Error if MPI has been finalized.
  MpiSession();
  MpiSession(const MpiSession &) = delete;
  MpiSession &operator=(const MpiSession &) = delete;
  ~MpiSession();

private:
  const bool has_started_mpi;
};
} // namespace adafac
