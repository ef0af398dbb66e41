// The members of Run that change the problem between two solves: its data, and the time step.

#include "simulation/run.h"
#include "solver/solver_parameters.h"

#include <cmath>
#include <utility>

namespace adafac::internal
{
template <int dim>
void Run<dim>::follow(const Change change)
{
  if (!system)
    return;
  const PhaseScope phase(timetable, phases::operators);
  host_solution_is_current = false;
  driver->start_afresh();

  // The baselines keep the Dirichlet values in constraints of their own.
  if (change == Change::operators || (change == Change::dirichlet_values && is_baseline(parameters.solver)))
    driver->release_solver();
  if (change == Change::dirichlet_values)
  {
    has_new_dirichlet_values = true;
    return;
  }

  // The data decide which isolated regions are in the problem, and those change the operators.
  if (system->left_out.regions == 0)
  {
    if (change == Change::operators)
      system->update_terms();
    else if (change == Change::load)
      system->update_load();
    else
      system->complete_load();
  }
  if (system->left_out.regions > 0)
  {
    dissolve_system();
    discretize();
  }
}

template <int dim>
void Run<dim>::set_source(Function source)
{
  problem->source = TermByMaterial(Expression(std::move(source), "The source")).times(problem->domain.thickness);
  has_users_source = true;
  follow(Change::load);
}

template <int dim>
void Run<dim>::set_reaction(Function reaction)
{
  problem->reaction = TermByMaterial(Expression(std::move(reaction), "The reaction")).times(problem->domain.thickness);
  check_problem();
  follow(Change::operators);
}

template <int dim>
void Run<dim>::set_condition(const BoundaryCondition &condition)
{
  using Kind = BoundaryCondition::Kind;
  problem->conditions.replace(condition);
  follow(condition.kind == Kind::dirichlet ? Change::dirichlet_values
         : condition.kind == Kind::neumann ? Change::load
                                           : Change::operators);
}

template <int dim>
void Run<dim>::set_initial_values(Function values)
{
  problem->initial_guess = Expression(std::move(values), "Simulation::set_initial_values");
  clock = Clock{true};

  // Until the first step gives its own, any rate says that no region floats.
  problem->rate = problem->is_steady() ? 1. : problem->rate;
  check_problem();
  if (!system)
    return;
  const PhaseScope phase(timetable, phases::operators);
  dissolve_system();
  discretize();
}

template <int dim>
void Run<dim>::begin_time_step(const double size, const double theta)
{
  require_order(system.has_value(), "call setup_system() before begin_time_step()");
  require_order(!clock || clock->step_is_solved, "call solve() between two calls of begin_time_step()");
  require_order(system->left_out.regions == 0,
                "the steady problem leaves isolated regions without a value, so time steps need set_initial_values()");
  require(size > 0. && std::isfinite(size + 1. / size) && theta >= 0.5 && theta <= 1.,
          "Simulation::begin_time_step needs a positive size and a theta from 0.5 to 1, but has got ", size, " and ",
          theta, ".");

  // The last step has left du/dt = rate (u - history). This one adds the share 1 - theta of that to u.
  const Clock last = clock.value_or(Clock());
  const double implicit_share = last.n_steps == 0 ? 1. : theta;
  const double extrapolation = (1. - implicit_share) * size * problem->rate;

  // Sizes that are differences of times differ by rounding.
  const bool keeps_operators = std::abs(implicit_share * size * problem->rate - 1.) < 1e-11;
  if (!keeps_operators)
    problem->rate = 1. / (implicit_share * size);
  check_problem();
  clock = Clock{last.has_initial_values, last.time + size, last.n_steps + 1, false};
  if (last.n_steps > 0 || !last.has_initial_values)
    system->advance_history(extrapolation);
  refiner->start_afresh();
  driver->log.begin_time_step(clock->time);
  follow(keeps_operators ? Change::history : Change::operators);
}

template void Run<2>::set_source(Function);
template void Run<2>::set_reaction(Function);
template void Run<2>::set_condition(const BoundaryCondition &);
template void Run<2>::set_initial_values(Function);
template void Run<2>::begin_time_step(double, double);
template void Run<3>::set_source(Function);
template void Run<3>::set_reaction(Function);
template void Run<3>::set_condition(const BoundaryCondition &);
template void Run<3>::set_initial_values(Function);
template void Run<3>::begin_time_step(double, double);
} // namespace adafac::internal
