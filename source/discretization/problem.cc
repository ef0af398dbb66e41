#include "discretization/problem.h"

#include "solver/solver_parameters.h"

#include <adafac/error.h>

namespace adafac::internal
{
namespace
{
template <int dim>
typename Domain<dim>::Position locate_probe(const std::string &text, const Domain<dim> &domain)
{
  const std::vector<std::string> coordinates = split(text, ',');
  dealii::Point<dim> point;
  for (int axis = 0; axis < dim; ++axis)
  {
    point[axis] = coordinates.size() == dim ? parse_number(coordinates[axis]).value_or(NAN) : NAN;
    if (!std::isfinite(point[axis]))
      throw Error(
        concatenate("Output/Probes: ", quote(text), " is not a point of ", dim, " numbers separated by commas."));
  }
  if (const auto position = domain.locate(point))
    return *position;
  throw Error("Output/Probes: the probe " + quote(text) + " is outside the domain, whose bounding box goes from " +
              format_point(domain.lower_corner) + " to " + format_point(domain.upper_corner) + ".");
}

template <int dim>
const ProblemObjects<dim> &without_conflicts(const ProblemObjects<dim> &objects, const Parameters &parameters)
{
  const auto check = [](const bool conflicts, const std::string &member, const std::string &parameter) {
    if (conflicts)
      throw Error("Both ProblemObjects::" + member + " and " + parameter + " are given. Keep one.");
  };
  const Parameters defaults;
  const DomainParameters &domain = parameters.domain;
  check(objects.coarse_mesh != nullptr && (domain.shape != defaults.domain.shape || !domain.lower_corner.empty() ||
                                           !domain.upper_corner.empty() || !domain.subdivisions.empty()),
        "coarse_mesh", "the section Domain");
  check(objects.coefficient && parameters.coefficient.model != defaults.coefficient.model, "coefficient",
        "Coefficient/Model");
  check(objects.source && parameters.source != defaults.source, "source", "Source/Expression");
  check(objects.reaction && parameters.reaction != defaults.reaction, "reaction", "Reaction/Expression");
  return objects;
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
} // namespace

template <int dim>
Problem<dim>::Problem(const Parameters &parameters, const ProblemObjects<dim> &objects)
  : domain(parameters.domain,
           parameters.mesh.subdivision_factor,
           parameters.solver.method != gmg_baseline,
           without_conflicts(objects, parameters).coarse_mesh)
  , conditions(parameters.boundary, domain.boundary, domain.has_own_ids, conditions_of(objects))
  , coefficient(objects.coefficient
                  ? objects.coefficient
                  : make_coefficient<dim>({parameters.coefficient, domain.lower_corner, domain.upper_corner}))
  , reaction(objects.reaction ? Expression(objects.reaction, "ProblemObjects::reaction")
                              : Expression(parameters.reaction, "Reaction/Expression"))
  , source(objects.source ? Expression(objects.source, "ProblemObjects::source")
                          : Expression(parameters.source, "Source/Expression"))
{
  for (const std::string &text : split(parameters.output.probes, ';'))
    if (!text.empty())
      probes.push_back(locate_probe(text, domain));
  if (!parameters.output.exact_solution.empty())
    exact_solution.emplace(parameters.output.exact_solution, "Output/Exact solution");
  if (!parameters.solver.initial_guess.empty())
    initial_guess.emplace(parameters.solver.initial_guess, "Solver/Initial guess");
}

template <int dim>
bool Problem<dim>::is_tuned() const
{
  return !weak_form &&
         std::all_of(domain.cells.begin(), domain.cells.end(), [](const auto &cell) { return cell.is_box; });
}

template <int dim>
bool Problem<dim>::is_plain() const
{
  return is_tuned() && !coefficient->is_anisotropic() && reaction.is_zero() &&
         !conditions.has(BoundaryCondition::Kind::robin);
}

template <int dim>
void Problem<dim>::check(const SolverParameters &solver) const
{
  if (solver.method == gmg_baseline)
  {
    if (weak_form || domain.has_curved_cells || coefficient->is_anisotropic() || !reaction.is_zero() ||
        conditions.has(BoundaryCondition::Kind::robin) || !conditions.has(BoundaryCondition::Kind::dirichlet))
      throw Error("Solver/Method = cg-gmg needs a scalar eps, a Dirichlet boundary, straight cells, and no reaction, "
                  "Robin or custom term. Use cg-amg as the baseline.");
  }
  if (is_baseline(solver))
  {
    if (coefficient->depends_on_solution())
      throw Error("Solver/Method = " + solver.method +
                  " is for linear problems, but the coefficient depends on u. Use a multigrid cycle.");
  }
  else if (solver.coarse_operators == SolverParameters::CoarseOperators::rediscretized && !is_plain())
    throw Error("Solver/Coarse operators = rediscretized needs a scalar eps on axis-aligned cells, and no reaction, "
                "Robin or custom term. Use galerkin.");

  if (solver.kernel == SolverParameters::Kernel::tuned && !is_tuned())
    throw Error("Solver/Kernel = tuned needs axis-aligned cells and the standard weak form. Use auto.");
}

template struct Problem<2>;
template struct Problem<3>;
} // namespace adafac::internal
