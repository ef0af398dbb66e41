#include "multigrid/line_solver.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <numeric>
#include <type_traits>
#include <utility>

namespace adafac::internal
{
namespace
{
/// The lines of a patch along one axis, padded to a multiple of every SIMD width.
int n_lines(const PatchLayout &layout)
{
  return padded(power(layout.size + 1, layout.dim - 1));
}

/// For an array that holds the couplings along each axis in turn: the edges inside a part, in the agreed order.
std::vector<int> edges_of_part(const PatchLayout &layout, const int part, const Frame &frame)
{
  Index origin{};
  for (int axis = 0; axis < layout.dim; ++axis)
    origin[axis] = layout.directions[part][axis] > 0 ? layout.size : 0;

  std::vector<int> slots;
  for (int j = 0; j < frame.n_axes; ++j)
  {
    const int axis = frame.axes[j];
    Index along{};
    along[axis] = 1;
    for (const Index &across : frame.restricted_to(along).points(1, layout.size - 1))
      for (int edge = 0; edge < layout.size; ++edge)
        slots.push_back(
          axis * layout.vector_length +
          layout.vertex_slot(origin + across + (frame.reversed[j] ? layout.size - 1 - edge : edge) * along));
  }
  return slots;
}

/**
 * Uncouples the ends of lines that lie on the given parts. Both sides of a cut get more diagonal, so that the lines
 * still bound A. `at_ends` receives the additions to the first and last row that only this patch knows of.
 */
void cut_lines(const PatchLayout &layout,
               const std::uint32_t parts,
               const std::vector<int> &order,
               double *diagonal,
               double *to_next,
               double *at_ends)
{
  const int n = n_lines(layout);
  const int last_row = layout.size * n;
  const auto is_cut = [&](const int i) {
    return order[i] >= 0 && (parts >> layout.part_of(layout.vertex_at(order[i])) & 1U) != 0;
  };
  for (const int end : {0, 1})
    for (int line = 0; line < n; ++line)
    {
      const int own = end * last_row + line;
      const int neighbour = end == 0 ? own + n : own - n;
      if (diagonal[own] == 0. || !is_cut(own))
        continue;
      const double coupling = std::exchange(to_next[std::min(own, neighbour)], 0.);
      const double addition = 2 * coupling * (coupling / diagonal[own]);
      diagonal[own] *= 2;
      if (layout.size > 1)
        diagonal[neighbour] += addition;
      else if (!is_cut(neighbour))
        at_ends[(1 - end) * n + line] += addition;
    }
}

/**
 * What remains of the lines of a patch when their inner vertices are gone: the Schur complement on the two ends. Adds
 * its diagonal to the two rows of `at_ends`, and writes the coupling between the ends.
 */
void eliminate_inner_vertices(
  const PatchLayout &layout, const double *diagonal, const double *to_next, double *at_ends, double *between_ends)
{
  // A column of it is the flux at both ends, when one end is held at 1 and the other at 0.
  const int n = n_lines(layout);
  const Tridiagonals<double> inner(n, layout.size, diagonal, to_next);
  for (const int end : {0, 1})
  {
    const Scratch values(std::size_t{1} * (layout.size + 1) * n, 0.);
    const Scratch negated_fluxes(std::size_t{2} * n, 0.);
    std::fill_n(values + end * layout.size * n, n, 1.);
    inner.solve(values);
    inner.subtract_from_ends(values, negated_fluxes, negated_fluxes + n);
    add_scaled(n, -1., negated_fluxes + end * n, at_ends + end * n);
    if (end == 0)
      std::transform(negated_fluxes + n, negated_fluxes + 2 * n, between_ends, std::negate<>());
  }
}
} // namespace

template <typename Number>
LineSolver<Number>::LineSolver(const SmootherInput &input, const Chords &chords, const std::vector<int> &common_axes)
  : tree(input.tree)
  , axes(chords.own_axes(common_axes))
  , tubes(tree, chords, axes, input.parameters.coarsest_level)
  , lines(tree.nodes.size())
  , tube_start{0}
{
  const int coarsest = input.parameters.coarsest_level;
  for (const Tubes::Tube &tube : tubes.tubes)
    tube_start.push_back(tube_start.back() + std::size_t{1} * (tube.n_patches + 3) * n_lines(*tube.layout));
  face_values = Array(tube_start.back());
  for (int n = tree.level_start[coarsest]; n < static_cast<int>(tree.nodes.size()); ++n)
    for (const int axis : axes_of(n))
      lines[n][axis].order = &order_of(n, axis, chords);

  FaceMatrices faces{Array(tube_start.back()), Array(tube_start.back())};
  for (int level = coarsest; level < tree.n_levels(); ++level)
    factorise_level(input, level, faces);
  exchange(coarsest, tree.n_levels() - 1, {&faces.diagonals, &faces.couplings});
  for (std::size_t t = 0; t < tubes.tubes.size(); ++t)
    face_systems.emplace_back(n_lines(*tubes.tubes[t].layout), tubes.tubes[t].n_patches + 2,
                              faces.diagonals.data() + tube_start[t], faces.couplings.data() + tube_start[t]);
}

template <typename Number>
const typename LineSolver<Number>::Order &
LineSolver<Number>::order_of(const int n, const int axis, const Chords &chords)
{
  const PatchLayout &layout = *tree.nodes[n].layout;
  const Chords::Link &link = chords.links[tree.nodes[n].place.root][axis];
  Order &order = orders[{layout.size, axis, link.reversed, link.across}];
  if (!order.empty())
    return order;

  // The lines that fill up the last pack lie on no slot.
  order.assign(std::size_t{1} * (layout.size + 1) * n_lines(layout), -1);

  // Lines of one colour come side by side, as in a patch, so that whole packs can be copied. The odd one out comes
  // last.
  const std::vector<Index> across = link.across.points(0, layout.size);
  std::vector<int> numbers(across.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  const auto rank = [&](const int number) {
    const int along = number % (layout.size + 1);
    return std::tuple(along == layout.size, number - along, along % layout.k, along);
  };
  std::sort(numbers.begin(), numbers.end(), [&](const int a, const int b) { return rank(a) < rank(b); });
  for (int row = 0; row <= layout.size; ++row)
  {
    int position = row * n_lines(layout);
    for (const int number : numbers)
    {
      Index vertex = across[number];
      vertex[axis] = link.reversed ? layout.size - row : row;
      order[position++] = layout.vertex_slot(vertex);
    }
  }
  return order;
}

template <typename Number>
void LineSolver<Number>::factorise_level(const SmootherInput &input, const int level, FaceMatrices &faces)
{
  // A line on the boundary of a patch needs the couplings of all patches around it, so those are summed first.
  const Hierarchy &hierarchy = input.hierarchy;
  const Groups by_matrix =
    split(whole_level(tree, level), [&](const int n) { return std::pair(hierarchy[n].matrix.get(), axes_of(n)); });
  const PatchLayout *layout = by_matrix.empty() ? nullptr : tree.nodes[by_matrix[0][0]].layout;
  const int length = layout != nullptr ? layout->vector_length : 0;
  const auto write_couplings = [&](const int n, double *couplings) {
    std::fill_n(couplings, tree.dim * length, 0.);
    for (const int axis : axes_of(n))
      hierarchy[n].matrix->write_couplings(axis, couplings + axis * length);
  };

  const TracePattern pattern(tree, [&](const PatchLayout &own, const int part, const Frame &frame) {
    return &own == layout ? edges_of_part(own, part, frame) : std::vector<int>();
  });
  Traces traces(tree, pattern, level, level);
  for_each_group(by_matrix, [&](const std::vector<int> &group) {
    const Scratch couplings(std::size_t{1} * tree.dim * length);
    write_couplings(group[0], couplings);
    for (const int n : group)
      traces.store(n, couplings);
  });
  traces.sum();

  // Patches that agree in all of this share one factorisation.
  const auto input_of = [&](const int n) {
    return std::tuple(hierarchy[n].inverse_diagonal.get(), tubes.cuts(n), lines[n][0].order, lines[n][1].order,
                      lines[n][2].order, boundary_key(tree, traces, n));
  };
  for_each_group(split(by_matrix, input_of), [&](const std::vector<int> &group) {
    const Scratch couplings(std::size_t{1} * tree.dim * length);
    write_couplings(group[0], couplings);
    traces.load(group[0], couplings);
    const Unpacked inverse_diagonal(*hierarchy[group[0]].inverse_diagonal);
    for (const int axis : axes_of(group[0]))
      factorise_group(group, axis, inverse_diagonal, couplings + axis * length, faces);
  });
}

template <typename Number>
void LineSolver<Number>::write_lines(const int node,
                                     const int axis,
                                     const double *inverse_diagonal,
                                     const double *couplings,
                                     double *diagonal,
                                     double *to_next) const
{
  const PatchLayout &layout = *tree.nodes[node].layout;
  const Order &order = *lines[node][axis].order;
  const int length = static_cast<int>(order.size());
  const int n = n_lines(layout);

  // A line is singular if it is all that is left of a floating region on a coarse level.
  constexpr double shift = std::is_same_v<Number, float> ? 1e-6 : 1e-9;
  gather(length, order.data(), inverse_diagonal, diagonal);
  invert_positive(length, diagonal);
  add_scaled(length, shift, diagonal, diagonal);

  // A coupling is stored at its lower vertex, which is the later one if the tube runs against the patch's axis.
  const int to_lower_vertex = layout.vertex_at(order[0])[axis] == 0 ? 0 : n;
  for (int i = 0; i < length; ++i)
    to_next[i] =
      i + n < length && diagonal[i] != 0. && diagonal[i + n] != 0. ? couplings[order[i + to_lower_vertex]] : 0.;
}

template <typename Number>
void LineSolver<Number>::factorise_group(const std::vector<int> &group,
                                         const int axis,
                                         const double *inverse_diagonal,
                                         const double *couplings,
                                         FaceMatrices &faces)
{
  // The patches of a group have equal lines, so the first stands for all.
  const PatchLayout &layout = *tree.nodes[group[0]].layout;
  const Order &order = *lines[group[0]][axis].order;
  const int n = n_lines(layout);
  const Scratch diagonal(order.size());
  const Scratch to_next(order.size());
  const Scratch at_ends(std::size_t{2} * n, 0.);
  const Scratch between_ends(n);
  write_lines(group[0], axis, inverse_diagonal, couplings, diagonal, to_next);
  if (tubes.cuts(group[0]) != 0)
    cut_lines(layout, tubes.cuts(group[0]), order, diagonal, to_next, at_ends);
  eliminate_inner_vertices(layout, diagonal, to_next, at_ends, between_ends);

  // Of the ranks that hold a patch, one enters it into the system of the faces.
  const auto inner = std::make_shared<const Tridiagonals<Number>>(n, layout.size, diagonal, to_next);
  for (const int node : group)
  {
    lines[node][axis].inner = inner;
    if (!tree.owns(node, tree.n_parts / 2))
      continue;
    add_to_faces(node, axis, diagonal.data(), at_ends.data(), faces.diagonals);
    add_scaled(n, 1., between_ends, faces.couplings.data() + face_before(node, axis));
  }
}

template <typename Number>
std::size_t LineSolver<Number>::face_before(const int n, const int axis) const
{
  const Tubes::Member &member = tubes.member(n, axis);
  return tube_start[member.tube] + std::size_t{1} * (member.position + 1) * n_lines(*tree.nodes[n].layout);
}

template <typename Number>
template <typename Value>
void LineSolver<Number>::add_to_faces(
  const int node, const int axis, const Value *own, const Value *eliminated, Array &faces) const
{
  // A face's own value is complete in both patches. The one behind it adds it, if there is one.
  const PatchLayout &layout = *tree.nodes[node].layout;
  const int n = n_lines(layout);
  const Tubes::Member &member = tubes.member(node, axis);
  const Scratch sums(std::size_t{2} * n);
  std::copy_n(eliminated, 2 * n, sums.data());
  std::transform(sums.data(), sums + n, own, sums.data(), std::plus<>());
  if (member.position + 1 == tubes.tubes[member.tube].n_patches)
    std::transform(sums + n, sums + 2 * n, own + layout.size * n, sums + n, std::plus<>());

  // Each face gets at most two terms, so their order cannot change its bits.
  const std::lock_guard<std::mutex> lock(face_mutex);
  add_scaled(2 * n, 1., sums, faces.data() + face_before(node, axis));
}

template <typename Number>
void LineSolver<Number>::exchange(const int first_level, const int last_level, const std::vector<Array *> &arrays) const
{
  std::vector<Exchange::Locator<double>> locators;
  locators.reserve(arrays.size());
  for (Array *array : arrays)
    locators.emplace_back([this, array](const int tube) {
      return Exchange::Segment<double>{array->data() + tube_start[tube],
                                       static_cast<int>(tube_start[tube + 1] - tube_start[tube])};
    });
  tubes.exchange->sum(tubes.level_start[first_level], tubes.level_start[last_level + 1], locators, tree.counters);
}

template <typename Number>
void LineSolver<Number>::prepare(const int first_level,
                                 const int last_level,
                                 const typename BasicSmoother<Number>::ScaledResidual &residual)
{
  const int first_tube = tubes.level_start[first_level];
  const int last_tube = tubes.level_start[last_level + 1];
  std::fill(face_values.data() + tube_start[first_tube], face_values.data() + tube_start[last_tube], 0.);

  // Each patch solves for its inner vertices with zero on its faces, and hands the faces the residual that this leaves.
  parallel_for(tree.level_start[first_level], tree.level_start[last_level + 1], [&](const int node) {
    if (!tree.owns(node, tree.n_parts / 2))
      return;
    const PatchLayout &layout = *tree.nodes[node].layout;
    const int n = n_lines(layout);
    const int last_row = layout.size * n;
    const BasicScratch<Number> right_hand_side(layout.vector_length);
    residual(node, right_hand_side);
    for (std::size_t i = 0; i < axes_of(node).size(); ++i)
    {
      const int axis = axes_of(node)[i];
      const Lines &own = lines[node][axis];
      const BasicScratch<Number> values(last_row + n);
      gather<Number>(last_row - n, own.order->data() + n, right_hand_side, values + n);
      std::fill_n(values.data(), n, 0.);
      std::fill_n(values + last_row, n, 0.);
      Lookahead ahead;
      if (node + 1 < tree.level_start[last_level + 1])
        lines[node + 1][axes_of(node + 1)[i]].inner->add_to(ahead);
      own.inner->solve(values, ahead);
      const BasicScratch<Number> eliminated(std::size_t{2} * n, 0.);
      own.inner->subtract_from_ends(values, eliminated, eliminated + n);

      for (const int row : {0, last_row})
        gather<Number>(n, own.order->data() + row, right_hand_side, values + row);
      add_to_faces(node, axis, values.data(), eliminated.data(), face_values);
    }
  });

  // Every rank of a tube then solves for all its faces.
  exchange(first_level, last_level, {&face_values});
  parallel_for(first_tube, last_tube,
               [&](const int tube) { face_systems[tube].solve(face_values.data() + tube_start[tube]); });
}

template <typename Number>
void LineSolver<Number>::solve(const int node, Number *values, Number *sum) const
{
  Assert(values != sum, dealii::ExcMessage("The right-hand side is needed until the end."));
  const PatchLayout &layout = *tree.nodes[node].layout;
  const int n = n_lines(layout);
  const int last_row = layout.size * n;
  const int length = last_row + n;

  // All axes read the right-hand side before any result overwrites it.
  const BasicScratch<Number> solutions(axes_of(node).size() * length);
  for (std::size_t i = 0; i < axes_of(node).size(); ++i)
  {
    const Lines &own = lines[node][axes_of(node)[i]];
    Number *solution = solutions + i * length;
    const double *faces = face_values.data() + face_before(node, axes_of(node)[i]);
    gather<Number>(last_row - n, own.order->data() + n, values, solution + n);
    std::copy_n(faces, n, solution);
    std::copy_n(faces + n, n, solution + last_row);
    own.inner->solve(solution);
  }
  if (sum == nullptr)
    std::fill_n(values, layout.vector_length, 0);
  for (std::size_t i = 0; i < axes_of(node).size(); ++i)
    scatter_add<Number>(length, lines[node][axes_of(node)[i]].order->data(), solutions + i * length,
                        sum != nullptr ? sum : values);
}

template <typename Number>
void LineSolver<Number>::add_to(Lookahead &ahead, const int node) const
{
  for (const int axis : axes_of(node))
    lines[node][axis].inner->add_to(ahead);
}

template class LineSolver<double>;
template class LineSolver<float>;
} // namespace adafac::internal
