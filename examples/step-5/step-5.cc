// step-5: your own mesh, parameters and postprocessor. README.md has the introduction and the results.

// We are back to the Simulation of step-1 and step-2, with one more kind of plugin. The deal.II headers are for what we
// hand in and take out: a mesh, an integral and a picture.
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

// A postprocessor
//
// The summary has fluxes, probes and the energy. For any other number, a postprocessor sees the solution as step-4 had
// it: a DoFHandler and a vector with ghosts. adafac does not work with those, and builds them only when someone asks.
template <int dim>
class HotZone : public adafac::Postprocessor<dim>
{
public:
  // Parameters work as for the coefficient of step-2. These form the subsection Output/hot zone.
  static void declare_parameters(ParameterHandler &handler)
  {
    handler.declare_entry("Threshold", "1", Patterns::Double(), "Where the hot zone starts.");
  }

  void parse_parameters(ParameterHandler &handler) { threshold = handler.get_double("Threshold"); }

  // All ranks call this together, whenever results are evaluated. Each entry that it returns goes into the summary and
  // the log.
  std::map<std::string, double> execute(const adafac::Solution<dim> &solution) override
  {
    // The mesh has a cell for each of adafac's Q1 cells, and the element is FE_Q(1). So this is an ordinary loop, which
    // counts the weight of each Gauss point that is hot.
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
          // The rim of the zone runs through cells, so this sum is only as sharp as the Gauss points are dense. Expect
          // three digits on our mesh.
          area += temperatures[q] > threshold ? values.JxW(q) : 0.;
      }

    // A rank has seen only its own cells, and all must return the same values.
    return {{"area", Utilities::MPI::sum(area, dof_handler.get_communicator())},
            {"peak", solution.get_vector().linfty_norm()}};
  }

private:
  double threshold = 0;
};

// Register before the parameters are declared, since they list the choices.
const bool registered = adafac::register_postprocessor<HotZone>("hot zone", "The area above a threshold.");

// Parameters inside our own
//
// So far all parameters were fixed in the code. A real application has a ParameterHandler with entries of its own, and
// adafac's should be one section among them. Users then have one file for everything.
struct Settings
{
  explicit Settings(const std::vector<std::string> &arguments)
  {
    // What the structure holds when its entries are declared becomes their defaults. So our program can have other
    // defaults than adafac, and the file can still change them.
    solver.mesh.initial_level = 6;
    solver.boundary.dirichlet = "all: 0";
    solver.output.directory = "step-5-output";
    solver.output.postprocessors = {"hot zone"};

    // add_parameters() ties each entry to its member, in whichever subsection the handler is. Parsing then fills the
    // structure.
    ParameterHandler handler;
    handler.add_parameter("Heat sources", heat_sources, "The loads to try, one after another.");
    handler.enter_subsection("Conduction");
    solver.add_parameters(handler);
    handler.leave_subsection();

    // handler.parse_input() would do too. This adds JSON, suggestions for misspelt names and an Error on all ranks.
    // Arguments after the file, such as "Heat sources=1, 2", override it.
    if (!arguments.empty())
      adafac::parse_parameters(handler, arguments[0], {arguments.begin() + 1, arguments.end()});
  }

  // Both are filled by the handler above, and keep these defaults without a file.
  std::vector<double> heat_sources{5., 10., 20.};
  adafac::Parameters solver;
};

// A mesh of our own, and several loads
//
// This is the cross-section of a heated wire. The function returns whether its peak temperature is f / 4, as the closed
// form u = f (1 - r^2) / 4 says.
bool run(const Settings &settings, const ConditionalOStream &out)
{
  // In step-4 we refined the mesh ourselves. Here we give only the five coarse cells, and adafac refines and
  // distributes them. It follows the manifold that the generator has put on the circle.
  Triangulation<2> disc;
  GridGenerator::hyper_ball(disc);

  // ProblemObjects holds whatever is an object and not a text: a mesh, a coefficient, functions for the source or the
  // boundary. Each member that is set replaces its parameters.
  adafac::ProblemObjects<2> objects;
  objects.coarse_mesh = &disc;

  // The operator does not depend on the source, so the costly steps stay outside the loop.
  adafac::Simulation<2> simulation(objects, settings.solver, MPI_COMM_WORLD, nullptr);
  simulation.make_grid();
  simulation.setup_system();

  out << "source      peak  hot area\n" << std::fixed;
  bool as_expected = true;
  for (const double source : settings.heat_sources)
  {
    // Only the load is integrated again. The multigrid hierarchy stays, and the solve starts from the last solution.
    simulation.set_source(std::make_shared<Functions::ConstantFunction<2>>(source));
    simulation.solve();

    // This runs our postprocessor, whose results are under the name that it was registered with.
    const adafac::Summary summary = simulation.evaluate();
    const std::map<std::string, double> &zone = summary.postprocessors.at("hot zone");
    out << std::setprecision(1) << std::setw(6) << source << std::setprecision(4) << std::setw(10) << zone.at("peak")
        << std::setw(10) << zone.at("area") << '\n';

    // The peak lies at the centre, and falls short of f / 4 by the error of the mesh.
    as_expected = as_expected && summary.converged && std::abs(4 * zone.at("peak") / source - 1.) < 1e-3;
  }

  // adafac's own files, for the last source.
  simulation.output_results();

  // The program itself can have the solution too, and pass it to anything in deal.II that takes a DoFHandler and a
  // vector. That is how a temperature would get into a second equation. We just write it once more, with DataOut.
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

  // As in step-1, bad input is one exception on all ranks. That now includes a mistake in our own entries.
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
