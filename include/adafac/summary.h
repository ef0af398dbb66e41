#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace adafac
{
/// The results of a run, the same on all ranks. doc/files.md describes each under its key in `summary.json`.
struct Summary
{
  bool converged = false;
  std::string status;
  int cycles = 0;
  double residual = 0;
  std::uint64_t unknowns = 0;
  std::optional<double> verified_residual;
  std::vector<double> probes;
  std::map<std::string, double> flux;
  double energy = 0;
  std::map<std::string, double> errors;
  std::map<std::string, double> seconds;
  int ranks = 1;
  int threads = 1;
  std::string kernel;
  std::uint64_t peak_memory_bytes = 0;
  std::string fallback;
  std::map<std::string, double> per_cycle;
  std::uint64_t replicated_vertices = 0;

  /// The state at the end of the solve on one mesh.
  struct Mesh
  {
    std::uint64_t unknowns = 0;
    int finest_level = 0;
    int cycles = 0;
    double energy = 0;
    std::optional<double> estimate;
  };
  std::vector<Mesh> meshes;

  std::vector<std::string> warnings;
  std::string method;
  std::string smoother;

  /// What each postprocessor returned, under its name.
  std::map<std::string, std::map<std::string, double>> postprocessors = {};

  /// These three come from `Upscaling`. The two maps are by scheme, and what was not computed is not a number.
  std::optional<double> porosity = {};
  std::map<std::string, std::vector<std::vector<double>>> effective = {};
  std::map<std::string, std::vector<double>> tortuosity = {};

  /// The names of the boundaries that `flux` has by their id.
  std::map<std::string, std::string> boundary_names = {};

  /// Of `Domain/Shape = grid`, by axis. It is not a number along an axis whose cells differ.
  std::vector<double> cell_size = {};

  /// Like `effective`: the estimated error that the end of the iteration leaves in each entry.
  std::map<std::string, std::vector<std::vector<double>>> effective_error = {};

  /// Of the solution, in a run with time steps.
  std::optional<double> time = {};

  /// The text of `summary.json`.
  std::string to_json() const;

  /// The results as the log lists them, without warnings and times.
  std::string to_text() const;
};
} // namespace adafac
