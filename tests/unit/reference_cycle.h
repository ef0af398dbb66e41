#pragma once

#include "kernels/index.h"

#include <adafac/parameters.h>

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

#include <array>
#include <map>
#include <vector>

namespace adafac::testing
{
using internal::Index;
using Matrix = dealii::FullMatrix<double>;
using Vector = dealii::Vector<double>;

/// The Q1 element matrix of a box, by Gauss quadrature: (du/dx, dv/dx) along one axis, or (u, v) for the axis -1.
double element_entry(int dim, const std::array<double, 3> &spacing, int axis, const Index &row, const Index &column);

/// The methods as doc/method.md states them, with a dense matrix per level: no patches, no fusion, no ranks.
/// The domain is the unit box, with a Dirichlet condition on xmin.
class ReferenceCycle
{
public:
  /// `leaf_cells` holds, by level, the eps of each leaf cell.
  ReferenceCycle(int dim, int k, const std::vector<std::map<Index, double>> &leaf_cells, SolverParameters parameters);

  /// The corrections t_l for the residuals of each level's leaf cells. The coarsest levels may have another weight.
  std::vector<Vector>
  corrections(std::vector<Vector> residuals, int last_late_level = -1, double late_weight = 1) const;

  struct Level
  {
    std::map<Index, double> cells;
    std::map<Index, unsigned int> vertices;
    std::vector<bool> hanging;
    std::vector<bool> free;
    Matrix A;
    Matrix linear;
    Matrix P;
    Vector inverse_diagonal;
  };
  std::vector<Level> levels;

private:
  void number_vertices(int level);
  Matrix stiffness(int level, const std::map<Index, double> &cells) const;
  void make_prolongation(int level);
  void solve_boxmg_block(int level, const std::vector<Index> &block);

  Vector smooth(int level, const Vector &residual) const;
  Vector solve_on(int level, const std::vector<bool> &unknowns, Vector residual) const;
  std::vector<bool> covered_vertices(int level) const;
  Vector injected(int level, const Vector &fine) const;
  Vector without_coarse_points(int level, Vector fine) const;
  Vector auxiliary_restriction(int level, const Vector &residual) const;
  void rescale(int level, Vector &correction) const;
  void v_cycle(int level, std::vector<Vector> &residuals, std::vector<Vector> &result) const;

  const int dim;
  const int k;
  const SolverParameters parameters;
};
} // namespace adafac::testing
