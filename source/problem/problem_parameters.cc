#include "problem/problem_parameters.h"

#include "problem/coefficients/grid_file.h"

#include <set>

namespace adafac::internal
{
namespace
{
void add_coefficient_section(dealii::ParameterHandler &handler, CoefficientParameters &coefficient)
{
  ParameterSection section(handler, "Coefficient");
  std::vector<std::string> models = CoefficientModels::names();
  models.insert(models.begin(), CoefficientParameters().model);
  section.add(
    "Model", bind::choice(coefficient.model, models),
    "How eps is given. It is sampled at the centre of each cell, and a cell with eps = 0 is inactive. auto is "
    "grid file if File is set, else materials if Materials is, else expression if Expression is, and else constant." +
      describe_plugins(CoefficientModels::infos()));
  section.add("Contrast", bind::number(coefficient.contrast, "a positive number", [](const double x) { return x > 0; }),
              "jump, needle and checkerboard are 1 in their region and 1/Contrast elsewhere.");
  section.add("Expression",
              bind::text(coefficient.expression, "an expression, or the entries of a tensor separated by semicolons"),
              "For the model expression. A tensor has one entry per axis, or all: xx, yy, xy in 2D, and xx, yy, zz, "
              "xy, xz, yz in 3D. Using u makes the problem nonlinear.");
  section.add("Materials",
              bind::text(coefficient.materials,
                         "entries 'name or id: value' or 'name or id: entries of a tensor', separated by semicolons"),
              "For the model materials: eps by the groups of the coarse mesh, where each value may be an expression in "
              "x, y, z and u. For grid file: eps by label or by "
              "range of values, as in '0: 1; 1..255: 0'.");
  section.add("File", bind::input_path(coefficient.file),
              "For the model grid file: cell values over the domain's bounding box. A TIFF stack or a folder of "
              "slices, .npy, .raw, an "
              "Eclipse deck, GSLIB, an ESRI grid or a table.");
  section.add("Keyword", bind::text(coefficient.keyword, "a keyword, or one per axis separated by commas"),
              "An array of a deck or a variable of GSLIB. Empty is a deck's PERMX, PERMY and PERMZ.");
  section.add("Channel", bind::integer_or_auto(coefficient.channel, 0, 1000000),
              "Of a TIFF picture with several, from 0. auto refuses them, unless all but the opacity are equal.");
  section.add("Cells", bind::counts(coefficient.cells), "The size of the file's grid, unless the file knows it.");
  std::vector<std::string> types = raw_data_types();
  types.insert(types.begin(), "auto");
  section.add("Data type", bind::choice(coefficient.data_type, types),
              "Of raw data; be is big-endian. auto is the unsigned integer that the size of a .raw file implies.");
  section.add_plugins(CoefficientModels::infos(), coefficient.plugins);
}

void add_boundary_section(dealii::ParameterHandler &handler, BoundaryParameters &boundary)
{
  const std::string entries = "entries 'name: expression', separated by semicolons";
  ParameterSection section(handler, "Boundary conditions");
  section.add(
    "Dirichlet", bind::text(boundary.dirichlet, entries),
    "u on a boundary: all, xmin, xmax, ymin, ymax, zmin, zmax, or the name or id of a group, which may lie inside the "
    "domain. The later entry wins on shared vertices. Boundaries without a condition have no flux.");
  section.add("Neumann", bind::text(boundary.neumann, entries),
              "eps du/dn, for the outward normal. It may use u, as radiation does. Across the three kinds, a name "
              "overrides all.");
  section.add("Robin", bind::text(boundary.robin, "entries 'name: a, g', separated by semicolons"),
              "The expressions in eps du/dn + a u = g, where a is not negative. Both may use u.");
  section.add("Periodic", bind::text(boundary.periodic, "axes, separated by commas"),
              "Joins the two sides of a box or a grid along each of these axes.");
}
} // namespace

std::string model_of(const CoefficientParameters &coefficient)
{
  const CoefficientParameters defaults;
  return fold(coefficient.model) != defaults.model             ? coefficient.model
         : !coefficient.file.empty()                           ? grid_file_model
         : !trim(coefficient.materials).empty()                ? "materials"
         : trim(coefficient.expression) != defaults.expression ? "expression"
                                                               : constant_model;
}

void resolve_coefficient_model(Parameters &parameters)
{
  std::string &model = parameters.coefficient.model;
  const bool is_grid = parameters.domain.shape == DomainParameters::Shape::grid;
  require(!is_grid || model == grid_file_model || model == constant_model || model == CoefficientParameters().model,
          "Domain/Shape = grid takes eps from Coefficient/File, but Coefficient/Model is ", model, ".");
  model = is_grid ? grid_file_model : model_of(parameters.coefficient);
}

std::vector<int> parse_axes(const std::string &text, const int dim, const std::string &parameter)
{
  std::vector<std::string> names{"x", "y", "z"};
  names.resize(dim);
  std::set<int> axes;
  for (const std::string &piece : split(text, ','))
    for (const std::string &word : fold(piece) == "all" ? names : words(piece))
      axes.insert(static_cast<int>(choose(word, names, concatenate(parameter, ": in ", dim, "D there is no axis"))));
  return {axes.begin(), axes.end()};
}

void add_problem_sections(dealii::ParameterHandler &handler, Parameters &parameters)
{
  add_coefficient_section(handler, parameters.coefficient);
  const std::string by_material = "entries 'name or id: expression', separated by semicolons";
  {
    ParameterSection section(handler, "Reaction");
    section.add("Expression", bind::expression(parameters.reaction),
                "The c in -div(eps grad u) + c u = f. It is sampled like eps and must not be negative. It may use u.");
    section.add("Materials", bind::text(parameters.reaction_materials, by_material),
                "These replace it in their cells.");
  }
  {
    ParameterSection section(handler, "Source");
    section.add("Expression", bind::expression(parameters.source), "The f. It may use u.");
    section.add("Materials", bind::text(parameters.source_materials, by_material), "These replace it in their cells.");
    section.add("Points", bind::text(parameters.source_points, "entries 'x, y: rate', separated by semicolons"),
                "Sources at single points, such as wells, beside f. The solution is infinite there.");
  }
  add_boundary_section(handler, parameters.boundary);
}
} // namespace adafac::internal
