#pragma once

#include "driver/driver.h"
#include "upscaling/sample_check.h"
#include "upscaling/solution_pictures.h"

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace adafac::internal
{
/// Solves for each scheme and direction, and makes the effective coefficients of the solutions.
class Upscaler
{
public:
  /// All ranks make the same calls.
  Upscaler(
    MaterialSample sample, const Parameters &parameters, MPI_Comm communicator, Driver &driver, Timetable &timetable);

  /// Without the costs. After a solve that fails, the others are left undone.
  using MakeScheme = std::function<std::unique_ptr<Scheme>(const std::string &name, const Lattice &)>;
  Summary run(const MakeScheme &make_scheme = Scheme::create);

  /// Before run(). It fills the pictures from then on.
  const SolutionPictures &keep_solutions() { return pictures.emplace(lattice); }

private:
  using Tensor = std::vector<std::vector<double>>;

  /// Finds the porosity, and the mean and the contrast of eps.
  void survey_sample();

  /// Directions that share their operators.
  void solve(const std::string &name, const Scheme &scheme, const std::vector<int> &axes);

  /// Throws an Error if the dearest of all schemes would not fit the memory, so that no finished solve is lost to it.
  void check_memory(const ConductingCells &cells) const;

  void attach(LatticeSystem &system);

  /// Whether each direction's solve must give its entries off the diagonal without the help of another's.
  bool has_unpaired_entries() const;

  /// Whether the energy that was summed from the sample is that of the solver.
  bool confirms_energy(const LatticeSystem &system, const SampleCheck &sums) const;

  /// Turns the solution along one axis into that row and column of the effective coefficient.
  void enter_results(const std::string &name, const LatticeSystem &system, const SampleCheck &sums);

  const MaterialSample sample;
  const Parameters &parameters;
  Driver &driver;
  Timetable &timetable;

  const Lattice lattice;
  std::optional<SolutionPictures> pictures;
  Spacing mean_eps{};
  double contrast = 1;
  Summary summary;
};
} // namespace adafac::internal
