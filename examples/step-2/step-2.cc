// step-2: one's own coefficient and weak form. README.md has the introduction and the results.

// The headers are those of step-1, with deal.II's ParameterHandler for the parameter that our coefficient declares.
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

// A coefficient of our own
//
// step-1 picked "jump" from the built-in models. Those are plugins, and ours is made the same way: a class template
// with a constructor from CoefficientInput and a value(). This one grows exponentially from the left of the domain to
// the right.
template <int dim>
class Graded : public adafac::Coefficient<dim>
{
public:
  // The input tells the bounding box, so the model need not assume the unit square.
  explicit Graded(const adafac::CoefficientInput<dim> &input)
    : left(input.lower_corner[0])
    , width(input.upper_corner[0] - left)
  {}

  // Its parameters form the subsection Coefficient/graded. The function is static because the entries must exist before
  // a file is read, and so before any model does. adafac calls parse_parameters() right after the constructor.
  static void declare_parameters(dealii::ParameterHandler &handler)
  {
    handler.declare_entry("Exponent", "1", dealii::Patterns::Double(), "eps is exp(Exponent) on the right side.");
  }

  void parse_parameters(dealii::ParameterHandler &handler) { rate = handler.get_double("Exponent") / width; }

  // adafac asks for one value for each cell, at its centre. It may ask again, and from several threads, so the answer
  // must depend on the sample alone. Coarse levels never call it: their operators come from the fine ones.
  double value(const adafac::Sample<dim> &sample) const override { return std::exp(rate * (sample.point[0] - left)); }

private:
  double left;
  double width;
  double rate = 0;
};

// Initialising a constant runs before main(). From then on "graded" is a choice for Coefficient/Model, in a .prm file
// too, and the sentence shows in the list of parameters.
const bool registered = adafac::register_coefficient<Graded>("graded", "Grows exponentially along x.");

// A weak form of our own
//
// A coefficient can be a diagonal tensor, but no more. Fibres along d = (1, 1) / sqrt(2) that double the conductivity
// make it eps (I + d d^T), which is not diagonal. So we say what becomes of a gradient at a quadrature point, as the
// cell loop of a matrix-free deal.II program would.
//
// adafac calls the function with unit vectors to find the tensor, assembles stencils from that, and builds its
// interpolation and its coarse operators from them. The function must therefore be linear and symmetric.
class Fibres : public adafac::WeakForm<2>
{
public:
  // `at.coefficient` is what Graded has given for this cell, once for each axis.
  Tensor<1, 2> gradient_term(const adafac::QuadraturePoint<2> &at, const Tensor<1, 2> &gradient) const override
  {
    return at.coefficient[0] * (gradient + (direction * gradient) * direction);
  }

private:
  const Tensor<1, 2> direction{{std::sqrt(0.5), std::sqrt(0.5)}};
};

// Testing both
//
// New terms are easy to get wrong, so we choose the solution and work out its source. With u = sin(x + 2y) and eps =
// exp(5x):
//
//    grad u = cos(x + 2y) (1, 2)
//    eps (I + d d^T) grad u = exp(5x) cos(x + 2y) (2.5, 3.5)
//
// and f is the negative divergence of that.
adafac::Summary solve(const int level)
{
  // As in step-1, but on a regular mesh of 2^level cells along each axis.
  adafac::Parameters parameters;
  parameters.mesh.initial_level = level;

  // A plugin's parameters are text, under the name that they would have in a file.
  parameters.coefficient.model = "graded";
  parameters.coefficient.plugins["graded/Exponent"] = "5";
  parameters.source = "exp(5*x) * (9.5*sin(x + 2*y) - 12.5*cos(x + 2*y))";
  parameters.boundary.dirichlet = "all: sin(x + 2*y)";

  // The error of the iteration must stay well below that of the finest mesh, or it would spoil the order.
  parameters.solver.tolerance = 1e-10;

  // With this, the summary has the errors in the L2 and the maximum norm.
  parameters.output.exact_solution = "sin(x + 2*y)";
  parameters.output.directory = "step-2-output";

  // The form must be known before the mesh is planned. There is nothing to see between the steps this time, so run()
  // takes them all.
  adafac::Simulation<2> simulation(parameters, MPI_COMM_WORLD, nullptr);
  simulation.set_weak_form(std::make_shared<Fibres>());
  return simulation.run();
}
} // namespace

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const dealii::ConditionalOStream out(std::cout, dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  // Halving the cells must quarter the error, and leave the number of cycles alone. The first says that the
  // discretization is right, and the second that the multigrid method has followed the new form. A wrong term would
  // make the error stop falling.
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
