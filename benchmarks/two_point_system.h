#pragma once

#include "grid_system.h"

#include <array>
#include <vector>

namespace adafac::benchmarks
{
/// The two-point system that someone who upscales a sample would give to hypre: a unit drop along one axis, sealed
/// sides, and an unknown in each cell that is connected to both ends.
class TwoPointSystem
{
public:
  TwoPointSystem(const GridSample &sample, const int drive)
    : sample(sample)
    , drive(drive)
    , rows(sample.eps.size(), -1)
  {
    const std::vector<Index> cells = index_box({}, sample.cells - index_range(sample.dim, 0, 1).back());
    const std::vector<bool> from_inlet = reached_from(cells, 0);
    const std::vector<bool> from_outlet = reached_from(cells, sample.cells[drive] - 1);
    for (const Index &cell : cells)
      if (const std::size_t number = sample.number_of(cell); from_inlet[number] && from_outlet[number])
      {
        rows[number] = static_cast<int>(unknowns.size());
        unknowns.push_back(cell);
        load.push_back(to_inlet(cell));
      }
  }

  /// Calls action(column, value) for the entries of a row.
  template <typename Action>
  void for_each_entry(const std::size_t row, const Action &action) const
  {
    const Index &cell = unknowns[row];
    double diagonal = to_inlet(cell) + to_outlet(cell);
    for_each_face(cell, [&](const Index &other, const double conductance) {
      action(rows[sample.number_of(other)], -conductance);
      diagonal += conductance;
    });
    action(static_cast<int>(row), diagonal);
  }

  double energy(const std::vector<double> &u) const
  {
    double sum = 0;
    for (std::size_t row = 0; row < u.size(); ++row)
    {
      sum += to_inlet(unknowns[row]) * power(1. - u[row], 2) + to_outlet(unknowns[row]) * power(u[row], 2);
      for_each_face(unknowns[row], [&](const Index &other, const double conductance) {
        sum += 0.5 * conductance * power(u[rows[sample.number_of(other)]] - u[row], 2);
      });
    }
    return sum;
  }

  std::vector<Index> unknowns;
  std::vector<double> load;

private:
  /// From the centre of a cell to one of its faces across an axis.
  double half_conductance(const Index &cell, const int axis) const
  {
    const std::array<double, 3> &h = sample.spacing;
    return 2 * sample.eps[sample.number_of(cell)][axis] * h[0] * h[1] * h[2] / power(h[axis], 2);
  }

  double to_inlet(const Index &cell) const { return cell[drive] == 0 ? half_conductance(cell, drive) : 0.; }
  double to_outlet(const Index &cell) const
  {
    return cell[drive] + 1 == sample.cells[drive] ? half_conductance(cell, drive) : 0.;
  }

  /// Calls action(neighbour, conductance) for the active neighbours of an active cell.
  template <typename Action>
  void for_each_face(const Index &cell, const Action &action) const
  {
    for (int axis = 0; axis < sample.dim; ++axis)
      for (const int step : {-1, 1})
      {
        Index other = cell;
        other[axis] += step;
        if (other[axis] >= 0 && other[axis] < sample.cells[axis] && half_conductance(other, axis) > 0.)
          action(other, 1. / (1. / half_conductance(cell, axis) + 1. / half_conductance(other, axis)));
      }
  }

  std::vector<bool> reached_from(const std::vector<Index> &cells, const int layer) const
  {
    std::vector<bool> is_reached(rows.size());
    std::vector<Index> front;
    const auto reach = [&](const Index &cell, const double conductance) {
      if (conductance > 0. && !is_reached[sample.number_of(cell)])
      {
        is_reached[sample.number_of(cell)] = true;
        front.push_back(cell);
      }
    };
    for (const Index &cell : cells)
      reach(cell, cell[drive] == layer ? half_conductance(cell, drive) : 0.);
    while (!front.empty())
    {
      const Index cell = front.back();
      front.pop_back();
      for_each_face(cell, reach);
    }
    return is_reached;
  }

  const GridSample &sample;
  const int drive;
  std::vector<int> rows;
};
} // namespace adafac::benchmarks
