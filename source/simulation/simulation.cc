#include "simulation/run.h"

#include <memory>
#include <optional>
#include <string>
#include <utility>

namespace adafac
{
template <int dim>
class Simulation<dim>::Implementation : public internal::Run<dim>
{
public:
  using internal::Run<dim>::Run;
};

template <int dim>
Simulation<dim>::Simulation(const Parameters &parameters, MPI_Comm communicator, std::ostream *log)
  : Simulation(ProblemObjects<dim>(), parameters, communicator, log)
{}

template <int dim>
Simulation<dim>::Simulation(const ProblemObjects<dim> &objects,
                            const Parameters &parameters,
                            MPI_Comm communicator,
                            std::ostream *log)
  : implementation(std::make_unique<Implementation>(objects, parameters, communicator, log))
{}

template <int dim>
Simulation<dim>::~Simulation() = default;

template <int dim>
Summary Simulation<dim>::run()
{
  return implementation->run(nullptr);
}

template <int dim>
Summary Simulation<dim>::run_and_keep(ResultArrays &arrays)
{
  return implementation->run(&arrays);
}

template <int dim>
void Simulation<dim>::set_weak_form(std::shared_ptr<const WeakForm<dim>> form)
{
  implementation->set_weak_form(std::move(form));
}

template <int dim>
void Simulation<dim>::make_grid()
{
  implementation->make_grid();
}

template <int dim>
void Simulation<dim>::setup_system()
{
  implementation->setup_system();
}

template <int dim>
Outcome Simulation<dim>::solve()
{
  return implementation->solve();
}

template <int dim>
bool Simulation<dim>::refine_grid()
{
  return implementation->refine_grid();
}

template <int dim>
Summary Simulation<dim>::evaluate()
{
  return implementation->evaluate();
}

template <int dim>
Summary Simulation<dim>::output_results()
{
  return implementation->output_results();
}

template <int dim>
void Simulation<dim>::set_source(std::shared_ptr<const dealii::Function<dim>> source)
{
  implementation->set_source(std::move(source));
}

template <int dim>
void Simulation<dim>::set_reaction(Function reaction)
{
  implementation->set_reaction(std::move(reaction));
}

template <int dim>
void Simulation<dim>::set_dirichlet(const std::string &boundary, Function value)
{
  implementation->set_condition({internal::BoundaryCondition::Kind::dirichlet,
                                 boundary,
                                 {std::move(value), "Simulation::set_dirichlet"},
                                 std::nullopt});
}

template <int dim>
void Simulation<dim>::set_neumann(const std::string &boundary, Function value)
{
  implementation->set_condition({internal::BoundaryCondition::Kind::neumann,
                                 boundary,
                                 {std::move(value), "Simulation::set_neumann"},
                                 std::nullopt});
}

template <int dim>
void Simulation<dim>::set_robin(const std::string &boundary, Function transfer, Function value)
{
  const std::string name = "Simulation::set_robin";
  implementation->set_condition({internal::BoundaryCondition::Kind::robin,
                                 boundary,
                                 {std::move(value), name},
                                 internal::Expression(std::move(transfer), name)});
}

template <int dim>
void Simulation<dim>::set_initial_values(Function values)
{
  implementation->set_initial_values(std::move(values));
}

template <int dim>
void Simulation<dim>::begin_time_step(const double size, const double theta)
{
  implementation->begin_time_step(size, theta);
}

template <int dim>
double Simulation<dim>::get_time() const
{
  return implementation->time().value_or(0.);
}

template <int dim>
void Simulation<dim>::output_time_step()
{
  implementation->output_time_step();
}

template <int dim>
const Solution<dim> &Simulation<dim>::get_solution()
{
  return implementation->get_solution();
}

template <int dim>
void Simulation<dim>::request_stop()
{
  implementation->stop.make();
}

template <int dim>
std::string Simulation<dim>::get_progress() const
{
  return implementation->progress();
}

void request_stop()
{
  internal::StopRequest::make_for_process();
}

template class Simulation<2>;
template class Simulation<3>;
} // namespace adafac
