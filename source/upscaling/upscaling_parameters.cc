#include "upscaling/upscaling_parameters.h"

#include "problem/problem_parameters.h"
#include "solver/solver_parameters.h"

namespace adafac::internal
{
void add_section(dealii::ParameterHandler &handler, UpscalingParameters &upscaling)
{
  ParameterSection section(handler, "Upscaling");
  section.add("Directions", bind::text(upscaling.directions, "nothing, all, or axes separated by commas"),
              "Computes the effective coefficient of a box or a grid along these axes. That replaces the source and "
              "the boundary conditions.");
  section.add(
    "Conditions", bind::choice(upscaling.conditions, names_of_conditions),
    "sealed is a unit drop with no flux through the other sides, and gives the diagonal only. linear is u = x "
    "on the whole boundary, and periodic is u = x plus a periodic part.");
  section.add("Schemes", bind::choices(upscaling.schemes, {q1_scheme, two_point_scheme}),
              "q1 gives an upper bound, and two-point a lower one.");
  section.add(
    "Accuracy",
    bind::number(upscaling.accuracy, "a number from 0 to below 1", [](const double x) { return x >= 0 && x < 1; }),
    "The estimated relative error of each effective value at which its solve stops. A Solver/Tolerance that "
    "you change must be met too.");
}

std::vector<int> upscaling_directions(const Parameters &parameters)
{
  return parse_axes(parameters.upscaling.directions, parameters.dimension, "Upscaling/Directions");
}

void check_upscaling(const Parameters &parameters)
{
  if (trim(parameters.upscaling.directions).empty())
    return;
  require(!upscaling_directions(parameters).empty(), "Upscaling/Directions names no axis.");
  require(!parameters.upscaling.schemes.empty(), "Upscaling/Schemes names no scheme.");
  require(
    !is_adaptive(parameters.adaptivity) && parameters.mesh.refine_where.empty(),
    "Upscaling needs a regular mesh. Drop Adaptivity/Strategy and Mesh/Refine where; Mesh/Initial level refines it.");
  require(!is_baseline(parameters.solver) &&
            parameters.solver.coarse_operators == SolverParameters::CoarseOperators::galerkin &&
            parameters.solver.formulation == SolverParameters::Formulation::fas,
          "Upscaling needs a multigrid cycle with Solver/Coarse operators = galerkin and Solver/Formulation = fas.");
}
} // namespace adafac::internal
