#include "output/solution_arrays.h"

#include "kernels/shared_shapes.h"
#include "output/mesh_arrays.h"

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace adafac::internal
{
namespace
{
template <int dim>
void add_vector(const dealii::Tensor<1, dim> &vector, VtkArray &array)
{
  array.add(std::array<double, 3>{{vector[0], vector[1], dim == 3 ? vector[dim - 1] : 0.}});
}

template <int dim>
std::vector<ArrayDescription> describe_arrays(const Discretization<dim> &system, const Piece &piece)
{
  const PatchTree &tree = system.tree;
  const PatchLayout &layout = piece.layout;
  const auto same_in_patch = [&piece](const auto value_of) {
    return [&piece, value_of](const int leaf, VtkArray &array) {
      piece.for_each_cell(leaf, [&, value = value_of(leaf)](std::size_t) { array.add(value); });
    };
  };
  const bool anisotropic = system.problem.coefficient->is_anisotropic();
  const bool is_full = system.problem.coefficient->is_full_tensor();
  const int rank = this_rank(tree.communicator);

  return {{"Points", "points", "Float64", 3,
           [&](const int leaf, VtkArray &array) {
             const std::vector<dealii::Point<dim>> vertices = system.forest.geometry(leaf).vertices(layout);
             piece.for_each_point(leaf, [&](const std::size_t v) { add_vector<dim>(vertices[v], array); });
           }},
          {"PointData", "solution", "Float64", 1,
           [&](const int leaf, VtkArray &array) {
             const double *values = system.solution[tree.leaf_nodes[leaf]];
             piece.for_each_point(leaf, [&](const std::size_t v) { array.add(values[layout.vertex_slots[v]]); });
           }},
          {"CellData", "coefficient", "Float64",
           is_full       ? 6
           : anisotropic ? 3
                         : 1,
           [&, anisotropic, is_full](const int leaf, VtkArray &array) {
             const PatchCoefficients<dim> coefficients = system.coefficients(leaf);
             piece.for_each_cell(leaf, [&](const std::size_t cell) {
               if (anisotropic || is_full)
                 add_vector<dim>(coefficients.at(cell, {}).coefficient, array);
               else
                 array.add(coefficients.eps[0][cell]);
               // VTK's order is xy, yz, xz.
               for (int i = 0; i < 3 && is_full; ++i)
                 array.add(coefficients.off_diagonal[cell][(3 - i) % 3]);
             });
           }},
          {"CellData", "flux", "Float64", 3,
           [&](const int leaf, VtkArray &array) {
             const std::vector<dealii::Tensor<1, dim>> fluxes =
               system.coefficients(leaf).fluxes(system.weak_form(), system.solution[tree.leaf_nodes[leaf]]);
             piece.for_each_cell(leaf, [&](const std::size_t cell) { add_vector<dim>(fluxes[cell], array); });
           }},
          {"CellData", "level", "Int32", 1,
           same_in_patch([&tree](const int leaf) { return std::int32_t{tree.level_of(leaf)}; })},
          {"CellData", "rank", "Int32", 1, same_in_patch([rank](int) { return std::int32_t{rank}; })}};
}

template <int dim>
Piece piece_of(const Discretization<dim> &system)
{
  std::vector<const CellMask *> cells(system.tree.n_leaves());
  for (int leaf = 0; leaf < system.tree.n_leaves(); ++leaf)
    cells[leaf] = &system.active_cells(leaf);
  return {shared_layout(dim, system.tree.k, system.tree.patch_size), cells};
}
} // namespace

template <int dim>
void write_solution(const Discretization<dim> &system, SolutionWriter &writer, const std::optional<double> time)
{
  const Piece piece = piece_of(system);
  writer.add_step(piece, describe_arrays(system, piece), time);
}

template <int dim>
ResultArrays arrays_of(const Discretization<dim> &system)
{
  const Piece piece = piece_of(system);
  return join_pieces(piece, describe_arrays(system, piece), system.tree.communicator);
}

template void write_solution(const Discretization<2> &, SolutionWriter &, std::optional<double>);
template void write_solution(const Discretization<3> &, SolutionWriter &, std::optional<double>);
template ResultArrays arrays_of(const Discretization<2> &);
template ResultArrays arrays_of(const Discretization<3> &);
} // namespace adafac::internal
