#pragma once

#include "base/timetable.h"
#include "solver/cycle_solver.h"
#include "upscaling/sample_check.h"
#include "upscaling/solution_pictures.h"

#include <adafac/summary.h>

#include <string>
#include <vector>

namespace adafac::internal
{
/// Solves for each scheme and direction, and makes the effective coefficients of the solutions.
class Upscaler
{
public:
  /// All ranks make the same calls.
  Upscaler(MaterialSample sample,
           const Parameters &parameters,
           MPI_Comm communicator,
           Monitor &monitor,
           StopRequest &stop,
           Timetable &timetable);

  /// Without the costs. After a solve that fails, the others are left undone.
  Summary run();

  void write_solutions(SolutionWriter &writer) const { pictures.write(writer); }

private:
  using Tensor = std::vector<std::vector<double>>;

  /// Finds the porosity, and the mean and the contrast of eps.
  void survey_sample();

  /// Directions that share their operators.
  void solve(const std::string &name, const Scheme &scheme, const std::vector<int> &axes);

  void check_memory(const ConductingCells &cells) const;
  SolverParameters solver_parameters(const LatticeSystem &system) const;
  void evaluate(const LatticeSystem &system, Tensor &effective);

  const MaterialSample sample;
  const Parameters &parameters;
  Monitor &monitor;
  StopRequest &stop;
  Timetable &timetable;

  const Lattice lattice;
  SolutionPictures pictures;
  Spacing mean_eps{};
  double contrast = 1;
  Status status = Status::converged;
  Summary summary;
};
} // namespace adafac::internal
