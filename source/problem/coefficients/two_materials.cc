#include "problem/described_input.h"

#include <adafac/coefficient.h>

#include <cmath>

// The constant, and the three coefficients of Murray and Weinzierl: 1 in a region of the unit square, extruded along z.
namespace adafac::internal
{
namespace
{
/// Cell centres do fall on the interfaces.
constexpr double tie_break = 1e-12;

bool everywhere(double /*x*/, double /*y*/)
{
  return true;
}

bool jump(const double x, double /*y*/)
{
  return x < 0.5 - tie_break;
}

bool needle(const double x, const double y)
{
  return std::abs(x - 0.5) < 0.01 && y < 0.5 - tie_break;
}

bool checkerboard(const double x, const double y)
{
  return (y > 5 * x - 2.5 + tie_break) == (y > 0.2 * x + 0.5 + tie_break);
}

template <bool (*in_region)(double, double)>
struct Region
{
  template <int dim>
  class Model : public Coefficient<dim>, public DescribedInput
  {
  public:
    explicit Model(const CoefficientInput<dim> &input)
      : outside(1. / input.parameters.contrast)
    {
      jumps = outside != 1. && in_region != everywhere;
    }

    double value(const Sample<dim> &sample) const override
    {
      return in_region(sample.point[0], sample.point[1]) ? 1. : outside;
    }

  private:
    double outside;
  };
};

const bool two_materials_registered =
  register_coefficient<Region<everywhere>::Model>("constant", "1.") &&
  register_coefficient<Region<jump>::Model>("jump", "The region is x < 0.5.") &&
  register_coefficient<Region<needle>::Model>("needle",
                                              "The region is a strip of width 0.02, from the bottom to the centre.") &&
  register_coefficient<Region<checkerboard>::Model>("checkerboard",
                                                    "The region is two of the four parts between two skew lines.");
} // namespace
} // namespace adafac::internal
