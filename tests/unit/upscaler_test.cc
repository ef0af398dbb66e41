// Upscaling must notice a scheme whose conductances are not those of the sample.

#include "upscaling/sample.h"
#include "upscaling/upscaler.h"
#include "upscaling/upscaling_parameters.h"

#include <gtest/gtest.h>

#include <memory>
#include <sstream>
#include <string>

namespace adafac::internal
{
namespace
{
/// Multiplies the conductance along x of one cell, or else those to the boundary.
class FaultyScheme : public Scheme
{
public:
  FaultyScheme(const std::string &name, const Lattice &lattice, const double factor, const bool is_at_boundary)
    : Scheme(lattice)
    , right(Scheme::create(name, lattice))
    , factor(factor)
    , is_at_boundary(is_at_boundary)
  {}

  Conductances conductances(const Lattice::Patch &patch, const PatchEps &eps, const unsigned int axes) const override
  {
    Conductances result = right->conductances(patch, eps, axes);
    if (!is_at_boundary && patch.layers[0]->cell + patch.layers[1]->cell + patch.layers[2]->cell == 0)
      result.by_cell.eps[0][0] *= factor;
    for (BoundaryLink &link : result.to_boundary)
      link.conductance *= is_at_boundary ? factor : 1.;
    return result;
  }

  CellMask connections(const Lattice::Patch &patch, const PatchEps &eps) const override
  {
    return right->connections(patch, eps);
  }

  PatchOperator make_operator(const Conductances &own) const override { return right->make_operator(own); }
  Regions::Joins joins() const override { return right->joins(); }
  double position(const Lattice::Layer &layer) const override { return right->position(layer); }

private:
  const std::unique_ptr<Scheme> right;
  const double factor;
  const bool is_at_boundary;
};

template <int dim>
Summary upscale_with_fault(const std::string &scheme,
                           const UpscalingParameters::Conditions conditions,
                           const double factor,
                           const bool is_at_boundary = false)
{
  Parameters parameters;
  parameters.dimension = dim;
  parameters.domain.subdivisions = {11, 7, 6};
  parameters.domain.subdivisions.resize(dim);
  parameters.mesh.initial_level = 0;
  parameters.coefficient.model = "expression";
  parameters.coefficient.expression = "2 + sin(9*x + 5*y)";
  parameters.upscaling.directions = "x";
  parameters.upscaling.conditions = conditions;
  parameters.upscaling.schemes = {scheme};
  parameters.output.format = OutputParameters::Format::none;

  const Problem<dim> problem(parameters);
  std::ostringstream log;
  Timetable timetable(nullptr);
  StopRequest stop;
  Driver driver(parameters, log, timetable, stop);
  return Upscaler(sample_of(problem, parameters), parameters, MPI_COMM_WORLD, driver, timetable)
    .run([&](const std::string &name, const Lattice &lattice) {
      return std::make_unique<FaultyScheme>(name, lattice, factor, is_at_boundary);
    });
}

TEST(Upscaler, FailsItsVerificationIfOneConductanceIsOffByAPerCent)
{
  using Conditions = UpscalingParameters::Conditions;
  for (const auto upscale : {upscale_with_fault<2>, upscale_with_fault<3>})
    for (const std::string &scheme : {q1_scheme, two_point_scheme})
      for (const Conditions conditions : {Conditions::sealed, Conditions::linear, Conditions::periodic})
      {
        SCOPED_TRACE(scheme + " " + names_of_conditions[static_cast<int>(conditions)]);
        const Summary sound = upscale(scheme, conditions, 1., false);
        EXPECT_TRUE(sound.converged && sound.fallback.empty());
        EXPECT_LT(*sound.verified_residual, 1e-3);

        // The solver itself is content.
        const Summary faulty = upscale(scheme, conditions, 1.01, false);
        EXPECT_LT(faulty.residual, 1e-3);
        EXPECT_EQ(faulty.status, "failed verification");
        EXPECT_FALSE(faulty.converged);
      }
}

TEST(Upscaler, FailsItsVerificationIfTheBoundaryIsAWholeCellAway)
{
  EXPECT_EQ(upscale_with_fault<2>(two_point_scheme, UpscalingParameters::Conditions::sealed, 0.5, true).status,
            "failed verification");
}
} // namespace
} // namespace adafac::internal
