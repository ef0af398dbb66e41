#include <adafac/simulation.h>

#include <deal.II/base/mpi.h>

#include <cmath>

int main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  // Two layers in series.
  adafac::Parameters parameters;
  parameters.coefficient.model = "jump";
  parameters.coefficient.contrast = 9;
  parameters.boundary.dirichlet = "xmin: 1; xmax: 0";
  const adafac::Summary summary = adafac::Simulation<2>(parameters).run();
  return std::abs(summary.flux.at("xmax") - 0.2) < 1e-7 ? 0 : 1;
}
