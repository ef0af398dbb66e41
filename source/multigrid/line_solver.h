#pragma once

#include "kernels/tridiagonal.h"
#include "multigrid/smoother.h"
#include "tree/tubes.h"

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <vector>

namespace adafac::internal
{
/**
 * Solves exactly along whole grid lines, across patches and ranks, and adds up the results of the given axes, which are
 * those that the Chords agree on.
 *
 * Each patch eliminates the inner vertices of its lines. That leaves a tridiagonal system for the faces between the
 * patches of a tube, which each rank that holds some of the tube solves after one exchange. For one line:
 *
 *     F---i---i---i---F---i---i---i---F     prepare() eliminates the i and solves for the F
 *     |    patch 0    |    patch 1    |     solve() then finds the i of a patch from its two F
 */
template <typename Number>
class LineSolver
{
public:
  LineSolver(const SmootherInput &input, const Chords &chords, const std::vector<int> &common_axes);

  /// Finds the solution on the faces.
  void prepare(int first_level, int last_level, const typename BasicSmoother<Number>::ScaledResidual &residual);

  /// Replaces a patch's right-hand side with the solution, or adds that to `sum` if it is given.
  void solve(int node, Number *values, Number *sum) const;

  void add_to(Lookahead &ahead, int node) const;

private:
  /// The slots of a patch in the order of its tube: row by row along the lines, each row with a slot for every line.
  using Order = std::vector<int>;

  /// The lines of a patch along one axis.
  struct Lines
  {
    const Order *order = nullptr;
    std::shared_ptr<const Tridiagonals<Number>> inner;
  };

  /// The tridiagonal matrices of a patch's lines, in the order of its tube.
  void write_lines(int node,
                   int axis,
                   const double *inverse_diagonal,
                   const double *couplings,
                   double *diagonal,
                   double *to_next) const;

  /// What a tube's faces need while they are assembled.
  struct FaceMatrices
  {
    Array diagonals;
    Array couplings;
  };

  const std::vector<int> &axes_of(const int node) const { return axes[tree.nodes[node].place.root]; }
  const Order &order_of(int node, int axis, const Chords &chords);
  void factorise_level(const SmootherInput &input, int level, FaceMatrices &faces);
  void factorise_group(const std::vector<int> &group,
                       int axis,
                       const double *inverse_diagonal,
                       const double *couplings,
                       FaceMatrices &faces);

  /// Where the face before a patch lies in the arrays of all tubes.
  std::size_t face_before(int node, int axis) const;

  /// Adds what a patch contributes to the faces before and behind it: the first and last row of `own`, and the two rows
  /// that the elimination gives.
  template <typename Value>
  void add_to_faces(int node, int axis, const Value *own, const Value *eliminated, Array &faces) const;

  void exchange(int first_level, int last_level, const std::vector<Array *> &arrays) const;

  const PatchTree &tree;

  /// By root, in its own numbering.
  const std::vector<std::vector<int>> axes;
  const Tubes tubes;
  std::map<std::tuple<int, int, bool, Frame>, Order> orders;
  std::vector<std::array<Lines, 3>> lines;

  /// By tube: its faces between a row of zeros at each end, and their system.
  std::vector<std::size_t> tube_start;
  Array face_values;
  std::vector<Tridiagonals<double>> face_systems;
  mutable std::mutex face_mutex;
};
} // namespace adafac::internal
