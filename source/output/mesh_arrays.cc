#include "output/mesh_arrays.h"

#include "base/parallel.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <string>
#include <utility>

namespace adafac::internal
{
namespace
{
/// This rank's rows, with their first `n_kept` entries.
template <typename Number>
std::vector<Number> own_rows(const Piece &piece, const ArrayDescription &array, const int n_kept)
{
  const std::vector<std::int64_t> &first = piece.first_item_of(array);
  const int width = array.n_components * array.n_tuples;
  std::vector<Number> values(first.back() * n_kept);
  parallel_for(0, piece.n_patches(), [&](const int patch) {
    std::vector<Number> of_patch((first[patch + 1] - first[patch]) * width);
    VtkArray target(reinterpret_cast<char *>(of_patch.data()));
    array.add_patch(patch, target);
    for (std::int64_t row = first[patch]; row < first[patch + 1]; ++row)
      for (int i = 0; i < n_kept; ++i)
        values[row * n_kept + i] = of_patch[(row - first[patch]) * width + i];
  });
  return values;
}

template <typename Number>
ResultArrays::Array<Number> joined_rows(std::vector<Number> own, const std::size_t width, MPI_Comm communicator)
{
  std::vector<Number> all = gather_everywhere(std::move(own), communicator);
  std::vector<std::size_t> shape{all.size() / width, width};
  shape.resize(width == 1 ? 1 : 2);
  return {shape, std::move(all)};
}

/// The points that other patches may have too, numbered from `next`.
std::vector<std::int64_t> points_on_rims(const Piece &piece, std::int64_t next)
{
  const PatchLayout &layout = piece.layout;
  const auto is_at_end = [&](const int i) { return i == 0 || i == layout.size; };
  std::vector<std::int64_t> found;
  for (int patch = 0; patch < piece.n_patches(); ++patch)
    piece.for_each_point(patch, [&](const std::size_t v) {
      if (std::any_of(layout.vertices[v].begin(), layout.vertices[v].begin() + layout.dim, is_at_end))
        found.push_back(next);
      ++next;
    });
  return found;
}

double shortest_edge(const ResultArrays &mesh)
{
  const std::size_t dim = mesh.points.shape[1];
  const std::vector<std::int64_t> &corners = mesh.cells.values;
  double shortest = INFINITY;
  for (std::size_t c = 0; c < corners.size(); c += 2)
  {
    double length = 0;
    for (std::size_t axis = 0; axis < dim; ++axis)
      length += std::abs(mesh.points.values[corners[c] * dim + axis] - mesh.points.values[corners[c + 1] * dim + axis]);
    shortest = length > 0. ? std::min(shortest, length) : shortest;
  }
  return shortest;
}

/// For each point, the first one with its place and its value. The two faces of a slit differ in the value.
std::vector<std::int64_t> find_originals(const ResultArrays &mesh, const std::vector<std::int64_t> &candidates)
{
  // Copies may differ by rounding. The offset keeps round coordinates away from the borders of the bins.
  const double bin = 1e-4 * shortest_edge(mesh);
  constexpr double offset = 0.382;
  const std::size_t dim = mesh.points.shape[1];
  std::vector<std::pair<std::array<double, 3>, std::int64_t>> binned(candidates.size());
  for (std::size_t i = 0; i < binned.size(); ++i)
  {
    binned[i].second = candidates[i];
    for (std::size_t axis = 0; axis < dim; ++axis)
      binned[i].first[axis] = std::floor(mesh.points.values[candidates[i] * dim + axis] / bin + offset);
  }
  std::sort(binned.begin(), binned.end());

  const std::vector<double> &u = mesh.solution.values;
  double rounding = 0;
  for (const double value : u)
    rounding = std::max(rounding, 1e-12 * std::abs(value));
  std::vector<std::int64_t> original(u.size());
  std::iota(original.begin(), original.end(), 0);
  for (std::size_t i = 1; i < binned.size(); ++i)
    for (std::size_t j = i; j-- > 0 && binned[j].first == binned[i].first;)
      if (std::abs(u[binned[i].second] - u[binned[j].second]) <= rounding)
      {
        original[binned[i].second] = original[binned[j].second];
        break;
      }
  return original;
}

void drop_copies(const std::vector<std::int64_t> &original, ResultArrays &mesh)
{
  const std::size_t dim = mesh.points.shape[1];
  std::vector<std::int64_t> number(original.size());
  std::int64_t n_kept = 0;
  for (std::int64_t p = 0; p < static_cast<std::int64_t>(original.size()); ++p)
  {
    number[p] = original[p] == p ? n_kept++ : number[original[p]];
    if (original[p] != p)
      continue;
    mesh.solution.values[number[p]] = mesh.solution.values[p];
    for (std::size_t axis = 0; axis < dim; ++axis)
      mesh.points.values[number[p] * dim + axis] = mesh.points.values[p * dim + axis];
  }
  mesh.points.values.resize(n_kept * dim);
  mesh.solution.values.resize(n_kept);
  mesh.points.shape[0] = mesh.solution.shape[0] = n_kept;
  for (std::int64_t &corner : mesh.cells.values)
    corner = number[corner];
}
} // namespace

ResultArrays join_pieces(const Piece &piece, const std::vector<ArrayDescription> &descriptions, MPI_Comm communicator)
{
  const int dim = piece.layout.dim;
  const auto join = [&](const std::string &name) {
    const ArrayDescription &array = *std::find_if(descriptions.begin(), descriptions.end(),
                                                  [&](const ArrayDescription &other) { return other.name == name; });

    // VTK's vectors have three entries in 2D too. Its tensors have xy as their fourth.
    const bool is_flat_tensor = dim == 2 && array.n_components == 6;
    const int width = array.n_components == 3 ? dim : is_flat_tensor ? 4 : array.n_components;
    std::vector<double> own = own_rows<double>(piece, array, width);
    if (!is_flat_tensor)
      return joined_rows(std::move(own), width, communicator);
    std::vector<double> without_zz;
    for (std::size_t i = 0; i < own.size(); i += width)
      without_zz.insert(without_zz.end(), {own[i], own[i + 1], own[i + 3]});
    return joined_rows(std::move(without_zz), 3, communicator);
  };

  const auto first_point = static_cast<std::int64_t>(exclusive_sum(piece.first_point.back(), communicator));
  std::vector<std::int64_t> corners =
    own_rows<std::int64_t>(piece, piece.describe_cells_as<std::int64_t>("Int64")[0], 1 << dim);
  for (std::int64_t &corner : corners)
    corner += first_point;

  ResultArrays mesh{join("points"),      join("solution"), joined_rows(std::move(corners), 1 << dim, communicator),
                    join("coefficient"), join("flux"),     {}};
  drop_copies(find_originals(mesh, gather_everywhere(points_on_rims(piece, first_point), communicator)), mesh);
  return mesh;
}
} // namespace adafac::internal
