#include "kernels/mapped_element.h"

#include "kernels/simd.h"

#include <cmath>

namespace adafac::internal
{
namespace
{
template <int dim>
using AtGaussPoints = std::experimental::fixed_size_simd<double, 1 << dim>;

template <int dim>
struct UnitCellShapes
{
  UnitCellShapes()
  {
    // Gauss point q lies next to corner q.
    const double near = 0.5 + 0.5 / std::sqrt(3.);
    for (int c = 0; c < (1 << dim); ++c)
    {
      values[c] = 1.;
      gradients[c].fill(1.);
      for (int axis = 0; axis < dim; ++axis)
      {
        const AtGaussPoints<dim> along([&](const int q) { return ((q ^ c) >> axis & 1) == 0 ? near : 1. - near; });
        values[c] *= along;
        for (int other = 0; other < dim; ++other)
          gradients[c][other] *= other == axis ? AtGaussPoints<dim>(2. * (c >> axis & 1) - 1.) : along;
      }
    }
  }

  std::array<AtGaussPoints<dim>, 1 << dim> values;
  std::array<std::array<AtGaussPoints<dim>, dim>, 1 << dim> gradients;
};
} // namespace

template <int dim>
bool MappedElement<dim>::compute()
{
  using Values = AtGaussPoints<dim>;
  using Vector = std::array<Values, dim>;
  static const UnitCellShapes<dim> shapes;
  const auto load = [](const AtPoints &values) { return Values(values.data(), std::experimental::element_aligned); };
  const auto dot = [](const Vector &a, const Vector &b) {
    Values sum = a[0] * b[0];
    for (int i = 1; i < dim; ++i)
      sum += a[i] * b[i];
    return sum;
  };

  std::array<Vector, dim> tangents{};
  for (int c = 1; c < n; ++c)
    for (int axis = 0; axis < dim; ++axis)
      for (int i = 0; i < dim; ++i)
        tangents[axis][i] += shapes.gradients[c][axis] * edges[c][i];

  // Over the determinant, these are the gradients of the unit cell's coordinates.
  std::array<Vector, dim> normals;
  if constexpr (dim == 2)
    normals = {{{{tangents[1][1], -tangents[1][0]}}, {{-tangents[0][1], tangents[0][0]}}}};
  else
    for (int axis = 0; axis < 3; ++axis)
      for (int i = 0; i < 3; ++i)
      {
        const Vector &a = tangents[(axis + 1) % 3];
        const Vector &b = tangents[(axis + 2) % 3];
        normals[axis][i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
      }
  const Values determinant = dot(tangents[0], normals[0]);
  if (!all_of(determinant > 0.))
    return false;

  const Values scale = (1. / n) / determinant;
  std::array<Vector, dim> metric;
  for (int a = 0; a < dim; ++a)
  {
    Vector flux{};
    for (int i = 0; i < dim; ++i)
      for (int j = 0; j < dim; ++j)
        flux[i] += load(eps[i][j]) * (scale * normals[a][j]);
    for (int b = 0; b < dim; ++b)
      metric[a][b] = dot(flux, normals[b]);
  }

  const Values weighted_reaction = load(reaction) * determinant * (1. / n);
  for (int i = 0; i < n; ++i)
  {
    Vector flux;
    for (int a = 0; a < dim; ++a)
      flux[a] = dot(metric[a], shapes.gradients[i]);
    const Values mass = weighted_reaction * shapes.values[i];
    matrix[i][i] = has_reaction ? reduce(mass) : 0.;
    for (int j = i + 1; j < n; ++j)
      matrix[i][j] = reduce(dot(flux, shapes.gradients[j]) + mass * shapes.values[j]);
  }
  return true;
}

template struct MappedElement<2>;
template struct MappedElement<3>;
} // namespace adafac::internal
