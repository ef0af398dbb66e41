#pragma once

#include <mpi.h>

#include <cstdint>
#include <iosfwd>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace dealii
{
class ParameterHandler;
}

namespace adafac
{
/// The parameters of a section's plugins, by keys of the form "plugin/Key". What is missing has its default.
using PluginParameters = std::map<std::string, std::string>;

/// Section "Domain". Empty lists stand for the unit box as one coarse cell.
struct DomainParameters
{
  enum class Shape
  {
    box,
    l_shape,
    file,
    grid
  };

  Shape shape = Shape::box;
  std::vector<double> lower_corner;
  std::vector<double> upper_corner;
  std::vector<int> subdivisions;
  std::string file;
  std::vector<double> cell_size = {};

  enum class Coordinates
  {
    cartesian,
    axisymmetric ///< In 2D, with x for the radius and y along the axis.
  };
  Coordinates coordinates = Coordinates::cartesian;
};

/// Section "Mesh". Level l has k^l cells along each edge of a coarse cell, for the subdivision factor k.
struct MeshParameters
{
  int initial_level = 5;
  std::optional<int> maximum_level; ///< Empty: see the parameter's description.
  std::optional<int> patch_size;    ///< Empty: chosen for speed.
  int subdivision_factor = 2;
  std::string refine_where;

  /// Unless this is set, an `initial_level` that still has its default is `auto`: 0 on Shape::grid, and lower on a
  /// coarse mesh of very many cells.
  bool initial_level_is_set = false;
};

/// Section "Adaptivity".
struct AdaptivityParameters
{
  enum class Strategy
  {
    none,
    curvature,
    residual
  };

  Strategy strategy = Strategy::none;
  int cycles_between_steps = 0;
  std::optional<double> refine_fraction; ///< Empty: the strategy's default.
  double coarsen_fraction = 0;
  std::int64_t maximum_unknowns = 10000000;

  /// The name of a registered RefinementCriterion. If it is not empty, it is the strategy.
  std::string criterion = {};
  PluginParameters plugins = {};

  /// Only Simulation::run() uses it.
  double intermediate_reduction = 1e-3;

  /// Empty: no limit.
  std::optional<int> maximum_steps = {};
};

/// Section "Coefficient".
struct CoefficientParameters
{
  std::string model = "auto"; ///< auto follows `file`, `materials` or `expression`.
  double contrast = 1;
  std::string expression = "1";
  std::string materials;
  std::string file;
  std::string keyword;
  std::vector<int> cells;
  std::string data_type = "auto";
  PluginParameters plugins = {};

  /// Of a picture, from 0. Empty: all but its opacity must be equal.
  std::optional<int> channel = {};
};

/// Section "Boundary conditions". Each string holds `name: expression` entries, separated by semicolons.
struct BoundaryParameters
{
  std::string dirichlet;
  std::string neumann;
  std::string robin;

  /// Axes, such as "x, y".
  std::string periodic = {};
};

/// Section "Solver".
struct SolverParameters
{
  enum class AuxiliaryRestriction
  {
    exact,
    truncated
  };
  enum class Transfer
  {
    boxmg,
    linear
  };
  enum class CoarseOperators
  {
    galerkin,
    rediscretized,
    sampled
  };
  enum class Formulation
  {
    fas,
    htmg
  };
  enum class Krylov
  {
    cg,
    none
  };
  enum class CoarseSolver
  {
    automatic,
    jacobi,
    direct,
    amg
  };
  enum class Kernel
  {
    automatic,
    tuned,
    fe_evaluation
  };
  enum class Precision
  {
    automatic,
    double_only
  };
  enum class Norm
  {
    scaled,
    paper,
    euclidean
  };

  std::string method = "auto";
  AuxiliaryRestriction auxiliary_restriction = AuxiliaryRestriction::truncated;
  Transfer transfer = Transfer::boxmg;
  CoarseOperators coarse_operators = CoarseOperators::galerkin;
  Formulation formulation = Formulation::fas;
  Krylov krylov = Krylov::cg;
  double damping = 0.6;
  int pre_smoothing = 1;
  int post_smoothing = 1;
  int coarsest_level = 0;
  CoarseSolver coarse_solver = CoarseSolver::automatic;
  Kernel kernel = Kernel::automatic;
  Norm norm = Norm::scaled;
  double tolerance = 1e-8;
  int maximum_cycles = 1000;
  bool fallback = true;
  bool verify = true;
  int threads = 1;
  std::string initial_guess; ///< Empty: see the parameter's description.
  std::string smoother = "auto";
  Precision precision = Precision::automatic;
  PluginParameters plugins = {};
  bool asynchronous = false;
  std::optional<int> message_cost = {}; ///< Empty: measured.

  /// As Parameters::add_parameters(), for this section alone.
  void add_parameters(dealii::ParameterHandler &handler);
};

/// Section "Output".
struct OutputParameters
{
  enum class Format
  {
    vtu,
    none
  };

  std::string directory = "output";
  Format format = Format::vtu;
  bool every_mesh = false;
  std::string probes;
  bool probe_history = false;
  std::string exact_solution;
  std::vector<std::string> postprocessors = {};
  PluginParameters plugins = {};
  bool every_cycle = false;
  bool write_files = true;
};

/// Section "Upscaling".
struct UpscalingParameters
{
  enum class Conditions
  {
    sealed,
    linear,
    periodic
  };

  /// Empty for an ordinary run; otherwise "all", or axes such as "x, z".
  std::string directions;
  Conditions conditions = Conditions::sealed;
  std::vector<std::string> schemes{"q1", "two-point"};
  double accuracy = 1e-6;
};

/// All that a parameter file holds. doc/parameters.md describes each entry under the same name.
struct Parameters
{
  int dimension = 2;
  DomainParameters domain;
  MeshParameters mesh;
  AdaptivityParameters adaptivity;
  CoefficientParameters coefficient;
  std::string reaction = "0"; ///< "Reaction/Expression"
  std::string source = "0";   ///< "Source/Expression"
  BoundaryParameters boundary;
  SolverParameters solver;
  OutputParameters output;
  UpscalingParameters upscaling = {};
  std::string reaction_materials = {}; ///< "Reaction/Materials"
  std::string source_materials = {};   ///< "Source/Materials"
  std::string source_points = {};      ///< "Source/Points"

  /**
   * Declares all sections inside the handler's current subsection, with this object's values as the defaults. Whatever
   * the handler reads from then on lands in this object, which must stay where it is until then.
   * @throws Error if a present value is not allowed.
   */
  void add_parameters(dealii::ParameterHandler &handler);
};

/**
 * Reads a .prm or JSON file, then applies settings of the form `Section/Key=value`. With settings, the name of the file
 * may be empty. All ranks call it together.
 * @throws Error naming the file, line and value of the first fault.
 */
Parameters read_parameters(const std::string &file,
                           const std::vector<std::string> &settings = {},
                           MPI_Comm communicator = MPI_COMM_WORLD);

/// The same for any handler, which must be at its top level. Its own parse_input() is stricter: see doc/files.md.
void parse_parameters(dealii::ParameterHandler &handler,
                      const std::string &file,
                      const std::vector<std::string> &settings = {},
                      MPI_Comm communicator = MPI_COMM_WORLD);

/// Writes a parameter file, with descriptions, that read_parameters() turns into the same values.
void write_parameters(const Parameters &parameters, std::ostream &stream);
} // namespace adafac
