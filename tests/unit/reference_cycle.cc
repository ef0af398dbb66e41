#include "reference_cycle.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

namespace adafac::testing
{
using namespace internal;

namespace
{
Vector times(const Matrix &matrix, const Vector &vector, const bool transposed = false)
{
  Vector result(transposed ? matrix.n() : matrix.m());
  transposed ? matrix.Tvmult(result, vector) : matrix.vmult(result, vector);
  return result;
}

Index quotient(const Index &index, const int k)
{
  return {{index[0] / k, index[1] / k, index[2] / k}};
}

unsigned int axes_between_coarse_points(const Index &vertex, const int k)
{
  return nonzero_axes(vertex - k * quotient(vertex, k));
}
} // namespace

double element_entry(
  const int dim, const std::array<double, 3> &spacing, const int axis, const Index &row, const Index &column)
{
  double entry = 1.;
  for (int a = 0; a < dim; ++a)
  {
    double integral = 0;
    for (const double x : {0.5 - std::sqrt(1. / 12), 0.5 + std::sqrt(1. / 12)})
    {
      const auto shape = [&](const int corner) {
        return a == axis ? (2 * corner - 1) / spacing[a] : corner * x + (1 - corner) * (1 - x);
      };
      integral += spacing[a] / 2 * shape(row[a]) * shape(column[a]);
    }
    entry *= integral;
  }
  return entry;
}

ReferenceCycle::ReferenceCycle(const int dim,
                               const int k,
                               const std::vector<std::map<Index, double>> &leaf_cells,
                               SolverParameters settings)
  : levels(leaf_cells.size())
  , dim(dim)
  , k(k)
  , parameters(std::move(settings))
{
  const int finest = static_cast<int>(levels.size()) - 1;
  for (int l = finest; l >= 0; --l)
  {
    levels[l].cells = leaf_cells[l];
    if (l < finest)
      for (const auto &[cell, eps] : levels[l + 1].cells)
        levels[l].cells[quotient(cell, k)] += eps / power(k, dim);
    number_vertices(l);
  }
  for (int l = finest; l >= 0; --l)
  {
    Level &level = levels[l];
    const bool galerkin = l < finest && parameters.coarse_operators == SolverParameters::CoarseOperators::galerkin;
    level.A = stiffness(l, galerkin ? leaf_cells[l] : level.cells);
    if (galerkin)
    {
      Matrix AP(levels[l + 1].P.m(), levels[l + 1].P.n());
      levels[l + 1].A.mmult(AP, levels[l + 1].P);
      levels[l + 1].P.Tmmult(level.A, AP, true);
    }
    level.inverse_diagonal.reinit(level.A.m());
    for (unsigned int i = 0; i < level.A.m(); ++i)
      level.inverse_diagonal[i] = level.free[i] ? 1. / level.A(i, i) : 0.;
    if (l > 0)
      make_prolongation(l);
  }
}

void ReferenceCycle::number_vertices(const int l)
{
  Level &level = levels[l];
  for (const auto &[cell, eps] : level.cells)
    for (const Index &corner : index_range(dim, 0, 1))
      level.vertices[cell + corner] = 0;
  for (auto &[vertex, number] : level.vertices)
  {
    number = level.free.size();
    bool hanging = false;
    for (const Index &corner : index_range(dim, 0, 1))
      hanging = hanging || (within(vertex - corner, 0, power(k, l) - 1) && level.cells.count(vertex - corner) == 0);
    level.hanging.push_back(hanging);
    level.free.push_back(!hanging && vertex[0] > 0);
  }
}

Matrix ReferenceCycle::stiffness(const int l, const std::map<Index, double> &cells) const
{
  const double h = 1. / power(k, l);
  const std::vector<Index> corners = index_range(dim, 0, 1);
  Matrix matrix(levels[l].vertices.size());
  for (const Index &row : corners)
    for (const Index &column : corners)
      for (int axis = 0; axis < dim; ++axis)
      {
        const double entry = element_entry(dim, {{h, h, h}}, axis, row, column);
        for (const auto &[cell, eps] : cells)
          matrix(levels[l].vertices.at(cell + row), levels[l].vertices.at(cell + column)) += eps * entry;
      }
  return matrix;
}

void ReferenceCycle::make_prolongation(const int l)
{
  Level &level = levels[l];
  level.linear.reinit(level.vertices.size(), levels[l - 1].vertices.size());
  std::map<std::pair<unsigned int, Index>, std::vector<Index>> blocks;
  for (const auto &[vertex, i] : level.vertices)
  {
    for (const auto &[coarse, j] : levels[l - 1].vertices)
    {
      level.linear(i, j) = 1.;
      for (const int distance : vertex - k * coarse)
        level.linear(i, j) *= std::max(0, k - std::abs(distance)) / static_cast<double>(k);
    }
    if (const unsigned int axes = axes_between_coarse_points(vertex, k); axes != 0 && !level.hanging[i])
      blocks[{axes, quotient(vertex, k)}].push_back(vertex);
  }
  level.P = level.linear;
  if (parameters.transfer == SolverParameters::Transfer::boxmg)
    for (const auto &[key, block] : blocks)
      solve_boxmg_block(l, block);
}

void ReferenceCycle::solve_boxmg_block(const int l, const std::vector<Index> &block)
{
  Level &level = levels[l];
  const unsigned int axes = axes_between_coarse_points(block[0], k);
  Matrix system(block.size());
  Matrix known(block.size(), level.P.n());
  for (unsigned int row = 0; row < block.size(); ++row)
    for (Index step : index_range(dim, -1, 1))
    {
      const auto neighbour = level.vertices.find(block[row] + step);
      if (neighbour == level.vertices.end())
        continue;
      const double entry = level.A(level.vertices.at(block[row]), neighbour->second);
      for (int axis = 0; axis < dim; ++axis)
        step[axis] *= static_cast<int>(axes >> axis & 1U);
      if (const auto inside = std::find(block.begin(), block.end(), block[row] + step); inside != block.end())
        system(row, inside - block.begin()) += entry;
      else
        for (unsigned int j = 0; j < known.n(); ++j)
          known(row, j) -= entry * level.P(level.vertices.at(block[row] + step), j);
    }
  Matrix weights(block.size(), known.n());
  system.gauss_jordan();
  system.mmult(weights, known);
  for (unsigned int row = 0; row < block.size(); ++row)
    for (unsigned int j = 0; j < known.n(); ++j)
      level.P(level.vertices.at(block[row]), j) = weights(row, j);
}

Vector ReferenceCycle::smooth(const int l, const Vector &residual) const
{
  const Level &level = levels[l];
  Vector step = residual;
  if (l > parameters.coarsest_level || parameters.coarse_solver == SolverParameters::CoarseSolver::jacobi)
  {
    step.scale(level.inverse_diagonal);
    return step *= parameters.damping;
  }
  return solve_on(l, level.free, residual);
}

Vector ReferenceCycle::solve_on(const int l, const std::vector<bool> &unknowns, Vector step) const
{
  Matrix inverse = levels[l].A;
  for (unsigned int i = 0; i < step.size(); ++i)
  {
    step[i] *= unknowns[i] ? 1. : 0.;
    for (unsigned int j = 0; j < step.size(); ++j)
      if (!unknowns[i] || !unknowns[j])
        inverse(i, j) = i == j ? 1. : 0.;
  }
  inverse.gauss_jordan();
  return times(inverse, step);
}

std::vector<bool> ReferenceCycle::covered_vertices(const int l) const
{
  std::vector<bool> covered(levels[l].vertices.size());
  for (const auto &[vertex, i] : levels[l].vertices)
    if (const auto above = levels[l + 1].vertices.find(k * vertex); above != levels[l + 1].vertices.end())
      covered[i] = levels[l].free[i] && levels[l + 1].free[above->second];
  return covered;
}

Vector ReferenceCycle::injected(const int l, const Vector &fine) const
{
  Vector coarse(levels[l - 1].vertices.size());
  for (const auto &[vertex, j] : levels[l - 1].vertices)
    if (const auto above = levels[l].vertices.find(k * vertex); above != levels[l].vertices.end())
      coarse[j] = fine[above->second];
  return coarse;
}

Vector ReferenceCycle::without_coarse_points(const int l, Vector fine) const
{
  for (const auto &[vertex, i] : levels[l].vertices)
    if (axes_between_coarse_points(vertex, k) == 0 && !levels[l].hanging[i])
      fine[i] = 0.;
  return fine;
}

Vector ReferenceCycle::auxiliary_restriction(const int l, const Vector &residual) const
{
  const Level &level = levels[l];
  Matrix transposed(level.P.m(), level.P.n());
  level.A.mmult(transposed, level.P);
  for (unsigned int i = 0; i < transposed.m(); ++i)
    for (unsigned int j = 0; j < transposed.n(); ++j)
      if (parameters.auxiliary_restriction == SolverParameters::AuxiliaryRestriction::truncated &&
          level.linear(i, j) == 0.)
        transposed(i, j) = 0.;
  return times(transposed, smooth(l, residual), true);
}

/// The methods that scale a vertex's correction if finer levels cover it.
void ReferenceCycle::rescale(const int l, Vector &correction) const
{
  std::map<Index, double> ones = levels[l].cells;
  for (auto &[cell, eps] : ones)
    eps = 1.;
  const Matrix laplacian = stiffness(l, ones);
  const bool solved_exactly =
    l == parameters.coarsest_level && parameters.coarse_solver != SolverParameters::CoarseSolver::jacobi;
  for (const auto &[vertex, i] : levels[l].vertices)
    for (int above = 1; l + above < static_cast<int>(levels.size()); ++above)
    {
      const Level &finer = levels[l + above];
      const auto there = finer.vertices.find(power(k, above) * vertex);
      if (there == finer.vertices.end() || !finer.free[there->second])
        break;
      if (parameters.method == "exponential")
        correction[i] *= parameters.damping;
      else if (above == 1 && !solved_exactly)
        correction[i] *= levels[l].A(i, i) / laplacian(i, i);
    }
}

void ReferenceCycle::v_cycle(const int l, std::vector<Vector> &residuals, std::vector<Vector> &result) const
{
  const auto defect = [&] { return Vector(residuals[l]) -= times(levels[l].A, result[l]); };
  result[l].reinit(residuals[l].size());
  for (int step = 0; step < parameters.pre_smoothing; ++step)
    result[l] += smooth(l, defect());
  if (l > parameters.coarsest_level)
  {
    residuals[l - 1] += times(levels[l].P, defect(), true);
    v_cycle(l - 1, residuals, result);
    result[l] += times(levels[l].P, result[l - 1]);
  }
  for (int step = 0; step < parameters.post_smoothing; ++step)
    result[l] += smooth(l, defect());
}

std::vector<Vector>
ReferenceCycle::corrections(std::vector<Vector> r, const int last_late_level, const double late_weight) const
{
  const std::string &method = parameters.method;
  const int coarsest = parameters.coarsest_level;
  const int finest = static_cast<int>(levels.size()) - 1;
  std::vector<Vector> c(levels.size());
  if (method == "multiplicative")
  {
    v_cycle(finest, r, c);
    return c;
  }

  for (int l = finest; l > coarsest; --l)
    r[l - 1] += times(levels[l].P, method == "afacc" ? without_coarse_points(l, r[l]) : r[l], true);
  for (int l = coarsest; l <= finest; ++l)
    c[l] = method == "afacf" ? solve_on(l, levels[l].free, r[l]) : smooth(l, r[l]);

  for (int l = coarsest + 1; l <= finest && method == "adafac-sym"; ++l)
    c[l - 1] -= smooth(l - 1, auxiliary_restriction(l, r[l]));

  std::vector<Vector> e = c;
  for (int l = coarsest + 1; l <= finest; ++l)
    if (method == "adafac-pi")
      e[l - 1] -= injected(l, c[l]);
    else if (method == "adafac-jac")
      e[l - 1] -= smooth(l - 1, auxiliary_restriction(l, r[l]));
    else if (method == "afacx" || method == "adafac-sym")
      e[l] -= smooth(l, times(levels[l].A, times(levels[l].P, c[l - 1])));
    else if (method == "afacf")
      e[l - 1] -= solve_on(l - 1, covered_vertices(l - 1), r[l - 1]);
    else if (method == "hierarchical-basis")
      e[l] = without_coarse_points(l, e[l]);
    else if (method == "exponential" || method == "bpx")
      rescale(l - 1, e[l - 1]);
  for (int l = coarsest; l <= last_late_level; ++l)
    e[l] *= late_weight;
  for (int l = coarsest + 1; l <= finest; ++l)
    e[l] += times(levels[l].P, e[l - 1]);
  return e;
}
} // namespace adafac::testing
