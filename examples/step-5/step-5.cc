// step-5: your own mesh, parameters and postprocessor. README.md has the introduction and the results.

#include <adafac/postprocessor.h>
#include <adafac/simulation.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/data_out.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace
{
using namespace dealii;

// A postprocessor sees the solution as any deal.II program would have it: a DoFHandler and a vector with ghosts.
template <int dim>
class HotZone : public adafac::Postprocessor<dim>
{
public:
  // These entries form the subsection Output/hot zone.
  static void declare_parameters(ParameterHandler &handler)
  {
    handler.declare_entry("Threshold", "1", Patterns::Double(), "Where the hot zone starts.");
  }

  void parse_parameters(ParameterHandler &handler) { threshold = handler.get_double("Threshold"); }

  std::map<std::string, double> execute(const adafac::Solution<dim> &solution) override
  {
    const DoFHandler<dim> &dof_handler = solution.get_dof_handler();
    FEValues<dim> values(dof_handler.get_fe(), QGauss<dim>(2), update_values | update_JxW_values);
    std::vector<double> temperatures(values.n_quadrature_points);
    double area = 0;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        values.reinit(cell);
        values.get_function_values(solution.get_vector(), temperatures);
        for (const unsigned int q : values.quadrature_point_indices())
          area += temperatures[q] > threshold ? values.JxW(q) : 0.;
      }
    return {{"area", Utilities::MPI::sum(area, dof_handler.get_communicator())},
            {"peak", solution.get_vector().linfty_norm()}};
  }

private:
  double threshold = 0;
};

// Register before the parameters are declared, since they list the choices.
const bool registered = adafac::register_postprocessor<HotZone>("hot zone", "The area above a threshold.");

// The program's own entries, with all of adafac's in a subsection beside them.
struct Settings
{
  explicit Settings(const std::vector<std::string> &arguments)
  {
    // What the structure holds now becomes the defaults.
    solver.mesh.initial_level = 6;
    solver.boundary.dirichlet = "all: 0";
    solver.output.directory = "step-5-output";
    solver.output.postprocessors = {"hot zone"};

    ParameterHandler handler;
    handler.add_parameter("Heat sources", heat_sources, "The loads to try, one after another.");
    handler.enter_subsection("Conduction");
    solver.add_parameters(handler);
    handler.leave_subsection();

    // handler.parse_input() would do too. This adds JSON, suggestions and an Error on all ranks.
    if (!arguments.empty())
      adafac::parse_parameters(handler, arguments[0], {arguments.begin() + 1, arguments.end()});
  }

  std::vector<double> heat_sources{5., 10., 20.};
  adafac::Parameters solver;
};

// The cross-section of a heated wire. Returns whether its peak temperature is f / 4, as the closed form says.
bool run(const Settings &settings, const ConditionalOStream &out)
{
  // Five coarse cells with a manifold on the circle, which adafac's refinement follows.
  Triangulation<2> disc;
  GridGenerator::hyper_ball(disc);
  adafac::ProblemObjects<2> objects;
  objects.coarse_mesh = &disc;

  adafac::Simulation<2> simulation(objects, settings.solver, MPI_COMM_WORLD, nullptr);
  simulation.make_grid();
  simulation.setup_system();

  out << "source      peak  hot area\n" << std::fixed;
  bool as_expected = true;
  for (const double source : settings.heat_sources)
  {
    // Only the load is integrated again. The multigrid hierarchy stays.
    simulation.set_source(std::make_shared<Functions::ConstantFunction<2>>(source));
    simulation.solve();
    const adafac::Summary summary = simulation.evaluate();
    const std::map<std::string, double> &zone = summary.postprocessors.at("hot zone");
    out << std::setprecision(1) << std::setw(6) << source << std::setprecision(4) << std::setw(10) << zone.at("peak")
        << std::setw(10) << zone.at("area") << '\n';
    as_expected = as_expected && summary.converged && std::abs(4 * zone.at("peak") / source - 1.) < 1e-3;
  }

  // The program itself can have the solution too.
  const adafac::Solution<2> &solution = simulation.get_solution();
  DataOut<2> data_out;
  data_out.add_data_vector(solution.get_dof_handler(), solution.get_vector(), "temperature");
  data_out.build_patches();
  data_out.write_vtu_with_pvtu_record(settings.solver.output.directory + "/", "wire", 0, MPI_COMM_WORLD);
  return as_expected;
}
} // namespace

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const ConditionalOStream out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);
  try
  {
    return registered && run(Settings({argv + 1, argv + argc}), out) ? 0 : 2;
  }
  catch (const adafac::Error &error)
  {
    out << error.what() << '\n';
    return 1;
  }
}
