#include "discretization/problem.h"

#include "problem/coefficients/grid_file.h"
#include "problem/coefficients/weighted.h"
#include "problem/problem_parameters.h"
#include "solver/solver_parameters.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

namespace adafac::internal
{
namespace
{
template <int dim>
typename Domain<dim>::Positions
locate_point(const std::string &text, const Domain<dim> &domain, const std::string &parameter)
{
  const std::vector<std::string> coordinates = split(text, ',');
  dealii::Point<dim> point;
  for (int axis = 0; axis < dim; ++axis)
  {
    point[axis] = coordinates.size() == dim ? parse_number(coordinates[axis]).value_or(NAN) : NAN;
    require(std::isfinite(point[axis]), parameter, ": ", quote(text), " is not a point of ", dim,
            " numbers separated by commas.");
  }
  if (auto positions = domain.locate(point); !positions.empty())
    return positions;
  throw Error(parameter + ": the point " + quote(text) + " is outside the domain, whose bounding box goes from " +
              format_point(domain.lower_corner) + " to " + format_point(domain.upper_corner) + ".");
}

template <int dim>
void refuse_conflicts(const ProblemObjects<dim> &objects, const Parameters &parameters)
{
  const auto check = [](const bool conflicts, const std::string &member, const std::string &parameter) {
    require(!conflicts, "Both ProblemObjects::", member, " and ", parameter, " are given. Keep one.");
  };
  const Parameters defaults;
  const DomainParameters &domain = parameters.domain;
  check(objects.coarse_mesh != nullptr && (domain.shape != defaults.domain.shape || !domain.lower_corner.empty() ||
                                           !domain.upper_corner.empty() || !domain.subdivisions.empty()),
        "coarse_mesh", "the section Domain");
  check(objects.coefficient && parameters.coefficient.model != constant_model &&
          parameters.coefficient.model != defaults.coefficient.model,
        "coefficient", "Coefficient/Model");
  check(!objects.field.empty() && !parameters.coefficient.file.empty(), "field", "Coefficient/File");
  check(!objects.field.empty() && objects.coefficient, "field", "ProblemObjects::coefficient");
  check(!objects.field.empty() && parameters.coefficient.model != grid_file_model, "field", "Coefficient/Model");
  check(objects.source && parameters.source != defaults.source, "source", "Source/Expression");
  check(objects.reaction && parameters.reaction != defaults.reaction, "reaction", "Reaction/Expression");
}

/// Null unless the coefficient comes from a file. That is read first, since it may give the domain.
template <int dim>
std::shared_ptr<GridField> field_of(const Parameters &parameters, const ProblemObjects<dim> &objects, const int n_ranks)
{
  refuse_conflicts(objects, parameters);
  const bool gives_domain = parameters.domain.shape == DomainParameters::Shape::grid;
  return parameters.coefficient.model != grid_file_model
           ? nullptr
           : std::make_shared<GridField>(parameters.coefficient, dim, gives_domain ? &parameters.domain : nullptr,
                                         n_ranks, objects.field);
}

template <int dim>
std::array<GridLines, dim> lines_of(const FieldHeader &header, const DomainParameters &domain)
{
  std::array<GridLines, dim> lines;
  for (int axis = 0; axis < dim; ++axis)
  {
    std::vector<double> widths = header.widths.empty() ? std::vector{1.} : header.widths[axis];
    if (!domain.cell_size.empty())
      widths = {domain.cell_size[axis % domain.cell_size.size()]};
    const std::vector<double> &origin = domain.lower_corner.empty() ? header.origin : domain.lower_corner;
    lines[axis] = GridLines(origin.empty() ? 0. : origin[axis], widths, header.cells[axis]);
    if (!(lines[axis].lower < lines[axis].upper) || !std::isfinite(lines[axis].upper - lines[axis].lower))
      throw Error(concatenate("The grid goes from ", lines[axis].lower, " to ", lines[axis].upper, " along ",
                              "xyz"[axis], ". Set Domain/Lower corner and Domain/Cell size."));
  }
  return lines;
}

template <int dim>
DomainInput<dim> domain_input(const Parameters &parameters,
                              const ProblemObjects<dim> &objects,
                              const bool may_pad,
                              const GridField *field)
{
  DomainInput<dim> input{parameters.mesh.subdivision_factor, may_pad,
                         parse_axes(parameters.boundary.periodic, dim, "Boundary conditions/Periodic"),
                         objects.coarse_mesh};
  if (parameters.domain.shape == DomainParameters::Shape::grid)
    input.grid = lines_of<dim>(field->header, parameters.domain);
  return input;
}

template <int dim>
const CellGroups *groups_of(const Domain<dim> &domain)
{
  return domain.cell_groups.empty() ? nullptr : &domain.cell_groups;
}

template <int dim>
std::shared_ptr<const Coefficient<dim>>
coefficient_of(const Parameters &parameters, const Domain<dim> &domain, const std::shared_ptr<GridField> &field)
{
  if (!field)
    return make_coefficient<dim>({parameters.coefficient, domain.lower_corner, domain.upper_corner, groups_of(domain)});
  if (parameters.domain.shape == DomainParameters::Shape::grid)
    return std::make_shared<GridFile<dim>>(field, lines_of<dim>(field->header, parameters.domain));
  return std::make_shared<GridFile<dim>>(field, domain.lower_corner, domain.upper_corner);
}

template <int dim>
std::vector<BoundaryCondition> conditions_of(const ProblemObjects<dim> &objects)
{
  using Kind = BoundaryCondition::Kind;
  std::vector<BoundaryCondition> conditions;
  for (const auto &[id, value] : objects.dirichlet)
    conditions.push_back({Kind::dirichlet, std::to_string(id), {value, "ProblemObjects::dirichlet"}, std::nullopt});
  for (const auto &[id, value] : objects.neumann)
    conditions.push_back({Kind::neumann, std::to_string(id), {value, "ProblemObjects::neumann"}, std::nullopt});
  for (const auto &[id, robin] : objects.robin)
    conditions.push_back({Kind::robin,
                          std::to_string(id),
                          {robin.value, "ProblemObjects::robin"},
                          Expression(robin.transfer, "ProblemObjects::robin")});
  return conditions;
}

/// A source or a reaction, from the member of ProblemObjects or else from the section of these names.
template <int dim>
TermByMaterial term_of(const std::shared_ptr<const dealii::Function<dim>> &function,
                       const std::string &member,
                       const std::string &expression,
                       const std::string &materials,
                       const std::string &section,
                       const Domain<dim> &domain)
{
  return TermByMaterial(function ? Expression(function, "ProblemObjects::" + member)
                                 : Expression(expression, section + "/Expression", true),
                        materials, groups_of(domain), section + "/Materials")
    .times(domain.thickness);
}

std::string describe_widths(const std::vector<GridLines> &lines)
{
  std::vector<std::string> by_axis;
  for (const GridLines &along : lines)
  {
    std::set<double> widths;
    for (int cell = 0; cell < (along.is_even() ? 1 : along.n_cells); ++cell)
      widths.insert(along.width(cell));
    by_axis.push_back(along.is_even() ? concatenate(*widths.begin())
                                      : concatenate("(", *widths.begin(), " to ", *widths.rbegin(), ")"));
  }
  return join(by_axis, " x ");
}

/// Whether a file's cells, if it gives their size, differ from those of a grid in their unit alone.
bool have_one_shape(const std::vector<GridLines> &lines, const std::vector<std::vector<double>> &of_file)
{
  for (std::size_t axis = 1; axis < of_file.size(); ++axis)
    if (lines[axis].n_cells > 1 &&
        std::abs(of_file[axis][0] / lines[axis].width(0) * lines[0].width(0) / of_file[0][0] - 1.) > 1e-3)
      return false;
  return true;
}
} // namespace

template <int dim>
Problem<dim>::Problem(const Parameters &parameters,
                      const ProblemObjects<dim> &objects,
                      const int n_ranks,
                      const SolverNeeds &needs)
  : Problem(parameters, objects, needs, field_of(parameters, objects, needs.all_cells ? 1 : n_ranks))
{}

template <int dim>
Problem<dim>::Problem(const Parameters &parameters,
                      const ProblemObjects<dim> &objects,
                      const SolverNeeds &needs,
                      const std::shared_ptr<GridField> &field)
  : needs(needs)
  , has_grid_of_file(parameters.domain.shape == DomainParameters::Shape::grid)
  , domain(parameters.domain, domain_input(parameters, objects, !needs.all_cells, field.get()))
  , conditions(BoundaryConditions(parameters.boundary, domain.boundary, domain.has_own_ids, conditions_of(objects))
                 .times(domain.thickness))
  , material(objects.coefficient ? objects.coefficient : coefficient_of(parameters, domain, field))
  , coefficient(domain.thickness.empty() ? material : std::make_shared<Weighted<dim>>(material, domain.thickness))
  , reaction(
      term_of(objects.reaction, "reaction", parameters.reaction, parameters.reaction_materials, "Reaction", domain))
  , source(term_of(objects.source, "source", parameters.source, parameters.source_materials, "Source", domain))
  , capacity(objects.capacity)
{
  require(!capacity || !(capacity->is_anisotropic() || capacity->depends_on_solution()),
          "ProblemObjects::capacity must be a scalar that does not depend on u.");
  for (const std::string &text : split(parameters.output.probes, ';'))
    if (!text.empty())
      probes.push_back(locate_point(text, domain, "Output/Probes"));
  for (const std::string &entry : split(parameters.source_points, ';'))
    if (!entry.empty())
    {
      const std::size_t colon = entry.find(':');
      require(colon != std::string::npos, "Source/Points: ", quote(entry), " is not of the form 'x, y: rate'.");
      const auto position = locate_point(entry.substr(0, colon), domain, "Source/Points");
      const Expression rate(entry.substr(colon + 1), "Source/Points");
      require(rate.is_constant(), "Source/Points: the rate in ", quote(entry), " must be a constant.");
      point_sources.push_back({position, rate.checked(dealii::Point<dim>()), entry});
    }
  if (!parameters.output.exact_solution.empty())
    exact_solution.emplace(parameters.output.exact_solution, "Output/Exact solution");
  if (!parameters.solver.initial_guess.empty())
    initial_guess.emplace(parameters.solver.initial_guess, "Solver/Initial guess");
  note_findings(parameters, objects, field.get());
}

template <int dim>
void Problem<dim>::note_findings(const Parameters &parameters,
                                 const ProblemObjects<dim> &objects,
                                 const GridField *field)
{
  remarks = domain.remarks;
  if (described_input() != nullptr)
    warnings = described_input()->warnings;
  warnings.insert(warnings.end(), domain.warnings.begin(), domain.warnings.end());
  for (const auto &[name, doubt] : domain.doubtful_boundaries)
    if (std::any_of(conditions.conditions.begin(), conditions.conditions.end(),
                    [&, &name = name](const BoundaryCondition &condition) { return condition.name == name; }))
      warnings.push_back("The boundary " + quote(name) + " " + doubt);
  if (conditions.prescribes_axis)
    warnings.emplace_back(
      "Boundary conditions/Dirichlet prescribes u on the axis. That is a line, whose effect vanishes "
      "as the mesh is refined. The axis needs no condition.");
  if (domain.names_a_coefficient && !objects.coefficient && parameters.coefficient.model == constant_model)
    warnings.emplace_back("The conductivities in Domain/File are not read, so eps is 1. Set Coefficient/Materials.");
  if (field == nullptr)
    return;

  std::vector<GridLines> lines = has_grid_of_file ? domain.lines : std::vector<GridLines>();
  for (int axis = 0; axis < dim && !has_grid_of_file; ++axis)
    lines.emplace_back(domain.lower_corner[axis], domain.upper_corner[axis], field->header.cells[axis]);
  if (!field->file.remark.empty())
    remarks.push_back(field->file.remark);
  remarks.push_back("Cell size: " + describe_widths(lines) + ", " +
                    (!has_grid_of_file                      ? "so that the values fill the domain's bounding box."
                     : !parameters.domain.cell_size.empty() ? "from Domain/Cell size."
                     : !field->header.widths.empty() ? "from Coefficient/File: " + field->header.widths_source + "."
                                                     : "since neither the file nor Domain/Cell size gives one."));
  if (!has_grid_of_file && !have_one_shape(lines, field->header.widths))
    warnings.push_back("The cells of Coefficient/File have another shape by " + field->header.widths_source +
                       " than they get in the domain's bounding box. Domain/Shape = grid takes the file's.");
}

template <int dim>
bool Problem<dim>::has_nonlinear_data() const
{
  return source.uses_solution() || reaction.uses_solution() ||
         std::any_of(conditions.conditions.begin(), conditions.conditions.end(),
                     std::mem_fn(&BoundaryCondition::uses_solution));
}

template <int dim>
bool Problem<dim>::is_tuned() const
{
  return has_box_operators() &&
         std::all_of(domain.cells.begin(), domain.cells.end(), [](const auto &cell) { return cell.is_box; });
}

template <int dim>
bool Problem<dim>::is_plain() const
{
  return is_tuned() && domain.is_even() && !coefficient->is_anisotropic() && reaction.is_zero() && is_steady() &&
         !conditions.has(BoundaryCondition::Kind::robin) && !has_nonlinear_data();
}

template <int dim>
void Problem<dim>::check(const SolverParameters &solver) const
{
  require(
    is_baseline(solver) || solver.coarse_operators == SolverParameters::CoarseOperators::galerkin || is_plain(),
    "Solver/Coarse operators = ", name_of(solver.coarse_operators),
    " needs a scalar eps on axis-aligned cells in Cartesian coordinates, and no reaction, time, Robin, nonlinear or "
    "custom term. Use galerkin.");
  require(!solver.asynchronous || !is_nonlinear(),
          "Solver/Asynchronous = true is for linear problems, since all ranks wait for each linearisation.");
  require(solver.kernel != SolverParameters::Kernel::tuned || is_tuned(),
          "Solver/Kernel = tuned needs axis-aligned cells in Cartesian coordinates, a diagonal eps and the standard "
          "weak form. Use auto.");
}

template struct Problem<2>;
template struct Problem<3>;
} // namespace adafac::internal
