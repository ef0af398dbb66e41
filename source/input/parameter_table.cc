#include "input/parameter_table.h"

#include "input/parameter_values.h"
#include "multigrid/cycle_choice.h"
#include "multigrid/methods.h"
#include "problem/coefficient_names.h"

namespace adafac::internal
{
namespace
{
class Table
{
public:
  void add(const std::string &key, ParameterEntry entry, const std::string &description)
  {
    entry.section = section;
    entry.key = key;
    entry.description = description;
    entries.push_back(std::move(entry));
  }

  std::string section;
  std::vector<ParameterEntry> entries;
};

const std::string expression = "an expression";

void add_domain(Table &table, DomainParameters &domain)
{
  table.section = "Domain";
  table.add("Shape", bind::choice(domain.shape, {"box", "l-shape", "file"}),
            "The l-shape is (-1, 1)^d less the part where all coordinates are positive: Fichera's corner in 3D.");
  table.add("Lower corner", bind::coordinates(domain.lower_corner), "Of the box. Empty is the origin.");
  table.add("Upper corner", bind::coordinates(domain.upper_corner), "Of the box. Empty is 1 along each axis.");
  table.add("Subdivisions", bind::counts(domain.subdivisions),
            "The coarse cells of the box, of any number. Empty is one cell.");
  table.add("File", bind::input_path(domain.file),
            "A coarse mesh of quadrilaterals or hexahedra: .msh, .inp, .ucd, .vtk or .unv.");
}

void add_mesh(Table &table, MeshParameters &mesh)
{
  table.section = "Mesh";
  table.add("Initial level", bind::integer(mesh.initial_level, 0, 100),
            "Level l has k^l cells along each edge of a coarse cell. No cell is ever coarser than this.");
  table.add("Maximum level", bind::integer_or_auto(mesh.maximum_level, 0, 100),
            "Where local refinement ends. auto is four levels above the initial one for Refine where alone, and ten "
            "for a strategy.");
  table.add("Patch size", bind::integer_or_auto(mesh.patch_size, 2, 64),
            "Cells along the edge of a patch: a power of k, and at most 32 in 3D. Except on a box, it is at most "
            "k^(Initial level). "
            "Refinement acts on whole patches; otherwise it changes the speed alone.");
  table.add("Subdivision factor", bind::integer(mesh.subdivision_factor, 2, 3),
            "The k by which each level divides the cells. 3 needs a regular grid.");
  table.add("Refine where", bind::text(mesh.refine_where, expression),
            "Refines each patch with a corner at which this is not zero: up to Maximum level before the solve, or one "
            "level per step of a strategy.");
}

void add_adaptivity(Table &table, AdaptivityParameters &adaptivity)
{
  table.section = "Adaptivity";
  table.add(
    "Strategy", bind::choice(adaptivity.strategy, {"none", "curvature", "residual"}),
    "curvature refines around the vertices with the largest second derivatives; residual follows an error estimator.");
  table.add("Cycles between steps", bind::integer(adaptivity.cycles_between_steps, 0, 1000000),
            "0 solves to the tolerance on each mesh.");
  table.add("Refine fraction",
            bind::number_or_auto(adaptivity.refine_fraction, "a number from 0 to 1",
                                 [](const double x) { return x >= 0 && x <= 1; }),
            "Of the vertices for curvature (auto is 0.1), and of the squared estimate for residual (auto is 0.5).");
  table.add(
    "Coarsen fraction",
    bind::number(adaptivity.coarsen_fraction, "a number from 0 to 1", [](const double x) { return x >= 0 && x <= 1; }),
    "The same from the small end.");
  table.add("Maximum unknowns", bind::count(adaptivity.maximum_unknowns), "A strategy never makes a larger mesh.");
}

void add_coefficient(Table &table, CoefficientParameters &coefficient)
{
  table.section = "Coefficient";
  table.add(
    "Model", bind::choice(coefficient.model, coefficient_names()),
    "How eps is given. It is sampled at the centre of each cell; constant is 1. A cell with eps = 0 is inactive.");
  table.add("Contrast", bind::number(coefficient.contrast, "a positive number", [](const double x) { return x > 0; }),
            "jump, needle and checkerboard are 1 in their region and 1/Contrast elsewhere.");
  table.add("Expression", bind::text(coefficient.expression, "an expression, or one per axis separated by semicolons"),
            "For the model expression. Using u makes the problem nonlinear.");
  table.add("Materials",
            bind::text(coefficient.materials, "entries 'id: value' or 'id: value per axis', separated by semicolons"),
            "For the model materials: eps by the material id of the coarse mesh.");
  table.add("File", bind::input_path(coefficient.file),
            "For the model grid file: cell values over the domain's bounding box, x fastest, from the lower corner.");
  table.add("Keyword", bind::text(coefficient.keyword, "a keyword, or one per axis separated by commas"),
            "In an Eclipse file, such as PERMX. Empty reads a plain table.");
  table.add("Cells", bind::counts(coefficient.cells), "The size of the file's grid.");
}

void add_boundary(Table &table, BoundaryParameters &boundary)
{
  const std::string entries = "entries 'name: expression', separated by semicolons";
  table.section = "Boundary conditions";
  table.add("Dirichlet", bind::text(boundary.dirichlet, entries),
            "u on a boundary: all, xmin, xmax, ymin, ymax, zmin, zmax or a boundary id. The later entry wins on shared "
            "vertices. Boundaries without a condition have no flux.");
  table.add("Neumann", bind::text(boundary.neumann, entries),
            "eps du/dn, for the outward normal. Across the three kinds, a name overrides all.");
  table.add("Robin", bind::text(boundary.robin, "entries 'name: a, g', separated by semicolons"),
            "The expressions in eps du/dn + a u = g, where a is not negative.");
}

void add_solver(Table &table, SolverParameters &solver)
{
  std::vector<std::string> methods = method_names();
  std::vector<std::string> smoothers = smoother_names();
  methods.insert(methods.begin(), automatic_choice);
  smoothers.insert(smoothers.begin(), automatic_choice);
  methods.insert(methods.end(), {amg_baseline, gmg_baseline});
  table.section = "Solver";
  table.add("Method", bind::choice(solver.method, methods),
            "The cycle. auto chooses by the number of ranks and the size. cg-amg and cg-gmg are CG with Trilinos AMG "
            "and with deal.II's multigrid, and always use the "
            "euclidean norm.");
  table.add("Smoother", bind::choice(solver.smoother, smoothers),
            "l1-jacobi is safe for any operator. lines solves along the grid lines of every axis, and strong-lines "
            "along those that couple strongly. auto follows the anisotropy if the cycle is symmetric and under CG, and "
            "is jacobi otherwise.");
  table.add("Auxiliary restriction", bind::choice(solver.auxiliary_restriction, {"exact", "truncated"}),
            "For adafac-jac with jacobi; other smoothers take exact. That costs a second sweep and exchange, and is "
            "more robust without CG.");
  table.add("Transfer", bind::choice(solver.transfer, {"boxmg", "linear"}),
            "The prolongation. boxmg follows the operator.");
  table.add("Coarse operators", bind::choice(solver.coarse_operators, {"galerkin", "rediscretized"}),
            "rediscretized averages eps, and needs a scalar eps on axis-aligned cells with no other term.");
  table.add("Formulation", bind::choice(solver.formulation, {"fas", "htmg"}),
            "How coarse right-hand sides are formed. htmg needs Galerkin operators and has no effect on afacc and "
            "multiplicative.");
  table.add("Krylov", bind::choice(solver.krylov, {"cg", "none"}), "cg is flexible CG; none repeats the cycle.");
  table.add(
    "Damping",
    bind::number(solver.damping, "a number above 0 and at most 2", [](const double x) { return x > 0 && x <= 2; }),
    "The weight of the smoother jacobi. Changing it makes auto choose that smoother.");
  table.add("Pre-smoothing", bind::integer(solver.pre_smoothing, 0, 100),
            "Steps of multiplicative before the coarse correction.");
  table.add("Post-smoothing", bind::integer(solver.post_smoothing, 0, 100), "And after it.");
  table.add("Coarsest level", bind::integer(solver.coarsest_level, 0, 100),
            "The cycle ends on this level, which is at most the initial one. With 0 and Coarse solver = auto, it goes "
            "on below a box of many subdivisions.");
  table.add("Coarse solver", bind::choice(solver.coarse_solver, {"auto", "jacobi", "direct", "amg"}),
            "On that level. auto is direct up to 50,000 unknowns in 2D and 5,000 in 3D, and amg beyond.");
  table.add("Kernel", bind::choice(solver.kernel, {"auto", "tuned", "fe-evaluation"}),
            "tuned serves axis-aligned cells. auto takes it where it applies, and elsewhere stores the stencils that "
            "FEEvaluation gives. fe-evaluation applies FEEvaluation in every cycle.");
  table.add("Precision", bind::choice(solver.precision, {"auto", "double"}),
            "With auto, the V-cycle of Method = auto works in single precision where that is safe. The solution, its "
            "residual and CG are always in double precision.");
  table.add("Norm", bind::choice(solver.norm, {"scaled", "paper", "euclidean"}),
            "Of the residual r: scaled takes r over the diagonal, and paper weights its squares by the cell volume. "
            "Only scaled guards against errors that hide where eps or the cells are small.");
  table.add(
    "Tolerance",
    bind::number(solver.tolerance, "a number from 0 to below 1", [](const double x) { return x >= 0 && x < 1; }),
    "For the relative residual. Reaching round-off counts too.");
  table.add("Maximum cycles", bind::integer(solver.maximum_cycles, 0, 1000000000),
            "Per mesh if each mesh is solved, and otherwise in all.");
  table.add("Initial guess", bind::text(solver.initial_guess, expression),
            "Where the iteration starts. Empty is 0, or the middle of the boundary data if eps depends on u.");
  table.add("Fallback", bind::boolean(solver.fallback),
            "If auto or adafac-jac stalls under CG, go on with a stronger V-cycle, and then with a direct solver or "
            "AMG on the assembled matrix.");
  table.add("Verify", bind::boolean(solver.verify),
            "Recompute the final residual without the solver's kernels, and fail if it is larger.");
  table.add("Threads", bind::integer(solver.threads, 1, 1024), "Per rank.");
}

void add_output(Table &table, OutputParameters &output)
{
  table.section = "Output";
  table.add("Directory", bind::text(output.directory, "a path, relative to the working directory"),
            "It is created and tested before the solve.");
  table.add("Format", bind::choice(output.format, {"vtu", "none"}),
            "Of the solution. The other files are always written.");
  table.add("Every mesh", bind::boolean(output.every_mesh),
            "One step in solution.pvd for each mesh of an adaptive run, not just the last.");
  table.add("Probes", bind::text(output.probes, "points such as '0.5, 0.5; 0.1, 0.2'"),
            "Where the summary gives the solution.");
  table.add("Probe history", bind::boolean(output.probe_history),
            "Also write the probes after each cycle, to probes.csv. The baselines cannot.");
  table.add("Exact solution", bind::text(output.exact_solution, expression), "If given, the summary has the errors.");
}
} // namespace

std::vector<ParameterEntry> parameter_table(Parameters &parameters)
{
  Table table;
  table.add("Dimension", bind::integer(parameters.dimension, 2, 3), "Of the domain.");
  add_domain(table, parameters.domain);
  add_mesh(table, parameters.mesh);
  add_adaptivity(table, parameters.adaptivity);
  add_coefficient(table, parameters.coefficient);
  table.section = "Reaction";
  table.add("Expression", bind::text(parameters.reaction, expression),
            "The c in -div(eps grad u) + c u = f. It is sampled like eps and must not be negative.");
  table.section = "Source";
  table.add("Expression", bind::text(parameters.source, expression), "The f.");
  add_boundary(table, parameters.boundary);
  add_solver(table, parameters.solver);
  add_output(table, parameters.output);
  return table.entries;
}
} // namespace adafac::internal
