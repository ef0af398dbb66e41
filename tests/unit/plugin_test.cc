// Plugins of each kind, written against the public headers alone.

#include "guest.h"

#include <adafac/damping_scheme.h>
#include <adafac/postprocessor.h>
#include <adafac/refinement_criterion.h>
#include <adafac/simulation.h>

#include <deal.II/base/parameter_handler.h>
#include <deal.II/dofs/dof_accessor.h>

#include <gtest/gtest.h>

#include <map>
#include <sstream>
#include <string>
#include <utility>

namespace adafac::testing
{
namespace
{
/// Gives a plugin the parameter "Factor".
template <typename Base>
struct WithFactor : Base
{
  static void declare_parameters(dealii::ParameterHandler &handler)
  {
    handler.declare_entry("Factor", "1", dealii::Patterns::Double(0.), "Scales the plugin's effect.");
  }
  void parse_parameters(dealii::ParameterHandler &handler) { factor = handler.get_double("Factor"); }

  double factor = 0;
};

template <int dim>
struct Uniform : WithFactor<Coefficient<dim>>
{
  explicit Uniform(const CoefficientInput<dim> & /*input*/) {}
  double value(const Sample<dim> & /*sample*/) const override { return this->factor; }
};

template <int dim>
struct Peak : WithFactor<Postprocessor<dim>>
{
  std::map<std::string, double> execute(const Solution<dim> &solution) override
  {
    return {{"value", this->factor * solution.get_vector().linfty_norm()}};
  }
};

/// Marks the cells left of x = factor.
template <int dim>
struct LeftPart : WithFactor<RefinementCriterion<dim>>
{
  void execute(const Solution<dim> &solution, dealii::Vector<float> &indicators) override
  {
    for (const auto &cell : solution.get_dof_handler().active_cell_iterators())
      indicators[cell->active_cell_index()] = cell->center()[0] < this->factor ? 1 : 0;
  }
};

struct ScaledPi : WithFactor<DampingScheme>
{
  void damp_coarser(const Level & /*level*/,
                    const dealii::ArrayView<const double> &at_coarse_points,
                    const dealii::ArrayView<double> &coarser) const override
  {
    for (std::size_t i = 0; i < coarser.size(); ++i)
      coarser[i] -= factor * at_coarse_points[i];
  }
};

class Plugins : public ::testing::Test
{
protected:
  static void SetUpTestSuite()
  {
    register_coefficient<Uniform>("uniform", "The same everywhere.");
    register_postprocessor<Peak>("peak", "The largest value.");
    register_refinement_criterion<LeftPart>("left part", "Refines on the left.");
    register_damping_scheme<ScaledPi>("scaled-pi", "A share of adafac-pi.");
  }

  Plugins()
  {
    parameters.mesh.initial_level = 4;
    parameters.boundary.dirichlet = "xmin: 3; xmax: 0";
    parameters.output.format = OutputParameters::Format::none;
    parameters.output.directory =
      "plugins-" + std::to_string(dealii::Utilities::MPI::max<int>(getpid(), MPI_COMM_WORLD));
  }

  Summary run() const { return Simulation<2>(parameters, MPI_COMM_WORLD, nullptr).run(); }

  Parameters parameters;
};

TEST_F(Plugins, ReadTheirOwnSectionsAndWriteThemBack)
{
  dealii::ParameterHandler handler;
  parameters.add_parameters(handler);
  handler.parse_input_from_string("subsection Coefficient\nset Model = uniform\nsubsection uniform\nset Factor = 5\n"
                                  "end\nend\nsubsection Output\nset Postprocessors = peak\nsubsection peak\n"
                                  "set Factor = 2\nend\nend");
  std::stringstream written;
  write_parameters(parameters, written);
  EXPECT_NE(written.str().find("The largest value."), std::string::npos);
  parameters = {};
  handler.parse_input(written);

  const Summary summary = run();
  EXPECT_NEAR(summary.flux.at("xmax"), 15., 1e-6);
  EXPECT_NEAR(summary.postprocessors.at("peak").at("value"), 6., 1e-9);
}

TEST_F(Plugins, HaveTheirValuesChecked)
{
  parameters.coefficient.plugins = {{"uniform/Factor", "-1"}};
  EXPECT_NE(message_of([&] { run(); }).find("Coefficient/uniform/Factor cannot be '-1'"), std::string::npos);
  parameters.coefficient.plugins = {{"uniform/Facter", "1"}};
  EXPECT_NE(message_of([&] { run(); }).find("Did you mean 'uniform/Factor'"), std::string::npos);
}

TEST_F(Plugins, ACriterionRefinesWhereItSays)
{
  parameters.mesh.patch_size = 4;
  parameters.mesh.maximum_level = 5;
  parameters.adaptivity.criterion = "left part";
  parameters.adaptivity.plugins["left part/Factor"] = "0.25";
  const Summary summary = run();
  parameters.adaptivity = {};
  parameters.mesh.refine_where = "x < 0.2";
  EXPECT_EQ(summary.meshes.size(), 2U);
  EXPECT_EQ(summary.unknowns, run().unknowns);
}

TEST_F(Plugins, ThatTakeASolutionAreRefusedOnAMeshRefinedByThree)
{
  parameters.mesh.subdivision_factor = 3;
  parameters.mesh.initial_level = 2;
  parameters.mesh.maximum_level = 3;
  parameters.mesh.patch_size = 3;
  parameters.mesh.refine_where = "x < 0.2";
  Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  simulation.make_grid();
  simulation.setup_system();
  EXPECT_NE(message_of([&] { simulation.get_solution(); }).find("locally by three"), std::string::npos);
  EXPECT_EQ(simulation.solve(), Outcome::converged);

  parameters.output.postprocessors = {"peak"};
  EXPECT_NE(message_of([&] { run(); }).find("Output/Postprocessors"), std::string::npos);
  parameters.output.postprocessors.clear();
  parameters.adaptivity.criterion = "left part";
  EXPECT_NE(message_of([&] { run(); }).find("Adaptivity/Strategy"), std::string::npos);
}

TEST_F(Plugins, ADampingSchemeSpansTheBuiltInOnes)
{
  parameters.solver.krylov = SolverParameters::Krylov::none;
  parameters.solver.maximum_cycles = 5;
  for (const auto &[factor, method] : {std::pair("0", "additive"), std::pair("1", "adafac-pi")})
  {
    parameters.solver.method = method;
    const double wanted = run().residual;
    parameters.solver.method = "scaled-pi";
    parameters.solver.plugins["scaled-pi/Factor"] = factor;
    EXPECT_NEAR(run().residual, wanted, 1e-10 * wanted);
  }
}
} // namespace
} // namespace adafac::testing
