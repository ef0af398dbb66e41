#pragma once

#include "kernels/index.h"
#include "problem/boundary_conditions.h"

#include <adafac/coefficient.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <limits>
#include <vector>

namespace adafac::benchmarks
{
using namespace internal;

/// eps and the Dirichlet values of a case on a regular box.
struct GridSample
{
  explicit GridSample(const Parameters &parameters)
    : dim(parameters.dimension)
  {
    if (dim == 2)
      sample<2>(parameters);
    else
      sample<3>(parameters);
  }

  /// Of a vertex, or of the cell that starts there.
  std::size_t number_of(const Index &index) const
  {
    return (std::size_t{1} * index[2] * (cells[1] + 1) + index[1]) * (cells[0] + 1) + index[0];
  }

  const int dim;
  Index cells{};
  std::array<double, 3> spacing{{1, 1, 1}};
  std::vector<std::array<double, 3>> eps;

  /// Constant on each side, and not a number away from the Dirichlet sides.
  std::vector<double> prescribed;

private:
  template <int d>
  void sample(const Parameters &parameters)
  {
    const DomainParameters &domain = parameters.domain;
    dealii::Point<d> upper;
    std::vector<BoundaryFace> sides;
    for (unsigned int axis = 0; axis < d; ++axis)
    {
      cells[axis] = (domain.subdivisions.empty() ? 1 : domain.subdivisions[axis]) << parameters.mesh.initial_level;
      upper[axis] = domain.upper_corner.empty() ? 1. : domain.upper_corner[axis];
      spacing[axis] = upper[axis] / cells[axis];
      for (const unsigned int face : {2 * axis, 2 * axis + 1})
        sides.push_back({0, face, face, concatenate("xyz"[axis], face % 2 == 0 ? "min" : "max")});
    }

    const auto coefficient = make_coefficient<d>({parameters.coefficient, {}, upper});
    const BoundaryConditions conditions(parameters.boundary, sides, false);
    eps.resize(number_of(cells) + 1);
    prescribed.assign(eps.size(), NAN);
    for (const Index &vertex : index_box({}, cells))
    {
      Sample<d> centre;
      int winner = -1;
      for (int axis = 0; axis < d; ++axis)
      {
        centre.point[axis] = (vertex[axis] + 0.5) * spacing[axis];
        if (vertex[axis] % cells[axis] == 0)
          winner = std::max(winner, conditions.faces[2 * axis + vertex[axis] / cells[axis]].condition);
      }
      const dealii::Tensor<1, d> diagonal = coefficient->diagonal(centre);
      std::copy_n(&diagonal[0], d, eps[number_of(vertex)].begin());
      if (winner >= 0)
        prescribed[number_of(vertex)] = conditions.conditions[winner].value(centre.point);
    }
  }
};

/// The Q1 system of a sample with no source, assembled without adafac's operators. Its unknowns are the vertices that a
/// Dirichlet side reaches through active cells.
class GridSystem : public GridSample
{
public:
  explicit GridSystem(const Parameters &parameters)
    : GridSample(parameters)
    , directions(index_range(dim, -1, 1))
    , corners(index_range(dim, 0, 1))
  {
    for (int derivative = 0; derivative < dim; ++derivative)
      for (const Index &step : corners)
      {
        double &entry = element[derivative][nonzero_axes(step)] = 1.;
        for (int axis = 0; axis < dim; ++axis)
          entry *= axis == derivative ? (1 - 2 * step[axis]) / spacing[axis] : (2 - step[axis]) * spacing[axis] / 6;
      }
    number_unknowns();
  }

  /// The stencil of a vertex, in the order of `directions`, with the entries of Dirichlet vertices too.
  std::array<double, 27> stencil(const Index &vertex) const
  {
    std::array<double, 27> entries{};
    for (const Index &own : corners)
      if (const Index cell = vertex - own; contains(cell, cells - corners.back()))
        for (const Index &other : corners)
          for (int axis = 0; axis < dim; ++axis)
            entries[lexicographic(dim, other - own, -1, 1)] +=
              eps[number_of(cell)][axis] * element[axis][nonzero_axes(other - own)];
    return entries;
  }

  /// Calls action(column, value) for the entries of a row that are not zero.
  template <typename Action>
  void for_each_entry(const std::size_t row, const Action &action) const
  {
    const std::array<double, 27> entries = stencil(unknowns[row]);
    for (std::size_t d = 0; d < directions.size(); ++d)
      if (std::abs(entries[d]) > 1e-15 * entries[directions.size() / 2])
        if (const int column = row_of(unknowns[row] + directions[d]); column >= 0)
          action(column, entries[d]);
  }

  /// Negative for a vertex that is no unknown.
  int row_of(const Index &vertex) const { return contains(vertex, cells) ? rows[number_of(vertex)] : -1; }

  /// u A u with the Dirichlet values in place.
  double energy(const std::vector<double> &solution) const
  {
    const auto value = [&](const Index &vertex) {
      return row_of(vertex) >= 0 ? solution[row_of(vertex)] : prescribed_or_zero(vertex);
    };
    double sum = 0;
    for (const Index &vertex : index_box({}, cells))
    {
      const std::array<double, 27> entries = stencil(vertex);
      for (std::size_t d = 0; d < directions.size(); ++d)
        if (entries[d] != 0.)
          sum -= 0.5 * entries[d] * power(value(vertex + directions[d]) - value(vertex), 2);
    }
    return sum;
  }

  const std::vector<Index> directions;
  std::vector<Index> unknowns;
  std::vector<double> load;

private:
  static bool contains(const Index &index, const Index &last)
  {
    return within(index, 0, std::numeric_limits<int>::max()) &&
           within(last - index, 0, std::numeric_limits<int>::max());
  }

  double prescribed_or_zero(const Index &vertex) const
  {
    return std::isnan(prescribed[number_of(vertex)]) ? 0. : prescribed[number_of(vertex)];
  }

  void number_unknowns()
  {
    const std::vector<Index> vertices = index_box({}, cells);
    std::vector<bool> is_reached(vertices.size());
    std::vector<Index> front;
    std::copy_if(vertices.begin(), vertices.end(), std::back_inserter(front),
                 [&](const Index &vertex) { return !std::isnan(prescribed[number_of(vertex)]); });
    while (!front.empty())
    {
      const Index vertex = front.back();
      front.pop_back();
      for (const Index &own : corners)
        if (const Index cell = vertex - own; contains(cell, cells - corners.back()) && eps[number_of(cell)][0] > 0.)
          for (const Index &corner : corners)
            if (!is_reached[number_of(cell + corner)])
            {
              is_reached[number_of(cell + corner)] = true;
              front.push_back(cell + corner);
            }
    }

    rows.assign(vertices.size(), -1);
    for (const Index &vertex : vertices)
      if (is_reached[number_of(vertex)] && std::isnan(prescribed[number_of(vertex)]))
      {
        rows[number_of(vertex)] = static_cast<int>(unknowns.size());
        unknowns.push_back(vertex);
        const std::array<double, 27> entries = stencil(vertex);
        double &value = load.emplace_back(0.);
        for (std::size_t d = 0; d < directions.size(); ++d)
          value -= entries[d] != 0. ? entries[d] * prescribed_or_zero(vertex + directions[d]) : 0.;
      }
  }

  const std::vector<Index> corners;

  /// By the axis of the derivative, and by the axes in which two corners differ.
  std::array<std::array<double, 8>, 3> element{};
  std::vector<int> rows;
};
} // namespace adafac::benchmarks
