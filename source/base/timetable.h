#pragma once

#include "base/progress.h"
#include "base/stopwatch.h"

#include <array>
#include <map>
#include <string>

namespace adafac::internal
{
/// Its key in Summary::seconds, and what the terminal shows meanwhile.
struct Phase
{
  const char *key;
  const char *activity;
};

namespace phases
{
constexpr Phase input{"input", "Reading the input"};
constexpr Phase mesh{"mesh", "Building the mesh"};
constexpr Phase remesh{"remesh", "Adapting the mesh"};
constexpr Phase operators{"operators", "Building the operators"};
constexpr Phase solve{"solve", "Solving"};
constexpr Phase verify{"verify", "Verifying"};
constexpr Phase output{"output", "Writing the results"};
constexpr std::array all{input, mesh, remesh, operators, solve, verify, output};
} // namespace phases

/// The time that a run has spent in each phase, and the display of the present one.
struct Timetable
{
  explicit Timetable(std::ostream *log)
    : progress(log)
  {
    for (const Phase &phase : phases::all)
      seconds[phase.key] = 0;
  }

  std::map<std::string, double> seconds;
  Progress progress;
};

/// Counts its scope as a phase.
class PhaseScope
{
public:
  PhaseScope(Timetable &timetable, const Phase &phase)
    : stopwatch(timetable.seconds.at(phase.key))
    , progress(timetable.progress)
  {
    progress.begin(phase.activity);
  }
  PhaseScope(const PhaseScope &) = delete;
  PhaseScope &operator=(const PhaseScope &) = delete;
  ~PhaseScope() { progress.begin(""); }

private:
  Stopwatch stopwatch;
  Progress &progress;
};
} // namespace adafac::internal
