// step-2: one's own coefficient and weak form. README.md has the introduction and the results.

#include <adafac/simulation.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/parameter_handler.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <memory>

namespace
{
using dealii::Tensor;

// A coefficient plugin is a class template with a constructor from CoefficientInput and a value() at cell centres.
// This one grows exponentially from the left of the domain to the right.
template <int dim>
class Graded : public adafac::Coefficient<dim>
{
public:
  explicit Graded(const adafac::CoefficientInput<dim> &input)
    : left(input.lower_corner[0])
    , width(input.upper_corner[0] - left)
  {}

  // Its parameters form the subsection Coefficient/graded.
  static void declare_parameters(dealii::ParameterHandler &handler)
  {
    handler.declare_entry("Exponent", "1", dealii::Patterns::Double(), "eps is exp(Exponent) on the right side.");
  }

  void parse_parameters(dealii::ParameterHandler &handler) { rate = handler.get_double("Exponent") / width; }

  double value(const adafac::Sample<dim> &sample) const override { return std::exp(rate * (sample.point[0] - left)); }

private:
  double left;
  double width;
  double rate = 0;
};

// From here on, "graded" is a choice for Coefficient/Model, in a .prm file too.
const bool registered = adafac::register_coefficient<Graded>("graded", "Grows exponentially along x.");

// Fibres along the diagonal conduct twice as well as the matrix: the tensor is eps (I + d d^T). That is not diagonal,
// so we say what it does at a quadrature point. adafac reads the stencils off this function, and builds BoxMG and the
// Galerkin operators from them.
class Fibres : public adafac::WeakForm<2>
{
public:
  Tensor<1, 2> gradient_term(const adafac::QuadraturePoint<2> &at, const Tensor<1, 2> &gradient) const override
  {
    return at.coefficient[0] * (gradient + (direction * gradient) * direction);
  }

private:
  const Tensor<1, 2> direction{{std::sqrt(0.5), std::sqrt(0.5)}};
};

// We test with u = sin(x + 2y) and eps = exp(5x). The flux is then -eps cos(x + 2y) (2.5, 3.5), and f is its
// divergence.
adafac::Summary solve(const int level)
{
  adafac::Parameters parameters;
  parameters.mesh.initial_level = level;
  parameters.coefficient.model = "graded";
  parameters.coefficient.plugins["graded/Exponent"] = "5";
  parameters.source = "exp(5*x) * (9.5*sin(x + 2*y) - 12.5*cos(x + 2*y))";
  parameters.boundary.dirichlet = "all: sin(x + 2*y)";
  parameters.solver.tolerance = 1e-10;
  parameters.output.exact_solution = "sin(x + 2*y)";
  parameters.output.directory = "step-2-output";

  adafac::Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  simulation.set_weak_form(std::make_shared<Fibres>());
  return simulation.run();
}
} // namespace

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const dealii::ConditionalOStream out(std::cout, dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  // Halving the cells must quarter the error, and leave the number of cycles alone.
  out << "unknowns  cycles    L2 error  order\n" << std::setprecision(2);
  double error = 0;
  double order = 0;
  for (int level = 4; level <= 8; ++level)
  {
    const adafac::Summary summary = solve(level);
    order = std::log2(error / summary.errors.at("l2"));
    error = summary.errors.at("l2");
    out << std::setw(8) << summary.unknowns << std::setw(8) << summary.cycles << std::setw(12) << std::scientific
        << error;
    if (level > 4)
      out << std::setw(7) << std::fixed << order;
    out << '\n';
  }
  return registered && std::abs(order - 2.) < 0.05 ? 0 : 2;
}
