#include "output/piece.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace adafac::internal
{
template <typename Action>
void Piece::for_each_corner(const int patch, const Action &action) const
{
  const int row = layout.size + 1;
  for_each_cell(patch, [&](const std::size_t cell) {
    const Index &first = layout.cells[cell];
    const Index extent = far_corner ? far_corner(patch, first) - first : Index{{1, 1, 1}};
    int vertex = layout.vertex_number(first);

    // VTK goes round each face, where lexicographic order zigzags.
    for (int face = 1; face < layout.dim; ++face, vertex += extent[2] * row * row)
      for (const int offset : {0, extent[0], extent[0] + extent[1] * row, extent[1] * row})
        action(vertex + offset);
  });
}

std::vector<int> Piece::numbers_in(const CellMask &mask)
{
  std::vector<int> numbers(mask.size());
  int *next = numbers.data();
  for (int i = 0, end = static_cast<int>(mask.size()); i < end; ++i)
  {
    *next = i;
    next += mask[i] != 0 ? 1 : 0;
  }
  numbers.resize(next - numbers.data());
  return numbers;
}

CellMask Piece::corners_of(const int patch) const
{
  CellMask corners(layout.vertices.size());
  if (far_corner)
  {
    for_each_corner(patch, [&](const int vertex) { corners[vertex] = 1; });
    return corners;
  }

  // Each cell marks its first corner, and the marks then spread by one along each axis.
  for (std::size_t first = 0; first < layout.cells.size(); first += layout.size)
    std::copy_n(&(*masks[patch])[first], layout.size, &corners[layout.vertex_number(layout.cells[first])]);
  for (int axis = 0, stride = 1; axis < layout.dim; ++axis, stride *= layout.size + 1)
    for (unsigned char *mark = &corners.back(), *end = corners.data() + stride; mark >= end; --mark)
      *mark |= mark[-stride];
  return corners;
}

Piece::Piece(const PatchLayout &layout, std::vector<const CellMask *> cells, FarCorner far_corner_of)
  : layout(layout)
  , masks(std::move(cells))
  , far_corner(std::move(far_corner_of))
  , all_points(layout.vertices.size(), 1)
{
  for (int patch = 0; patch < n_patches(); ++patch)
  {
    const auto n_cells = static_cast<std::size_t>(std::count(masks[patch]->begin(), masks[patch]->end(), 1));
    const bool is_whole = n_cells == layout.cells.size();
    const CellMask &vertices = is_point.emplace_back(is_whole ? CellMask() : corners_of(patch));
    first_cell.push_back(first_cell.back() + static_cast<std::int64_t>(n_cells));
    first_point.push_back(first_point.back() + (is_whole ? static_cast<std::int64_t>(layout.vertices.size())
                                                         : std::count(vertices.begin(), vertices.end(), 1)));
  }
}

template <typename Number>
std::vector<ArrayDescription> Piece::describe_cells_as(const std::string &type) const
{
  constexpr std::uint8_t vtk_quad = 9;
  constexpr std::uint8_t vtk_hexahedron = 12;

  // Most patches show all their cells, and differ in their first point alone.
  std::vector<Number> of_whole_patch;
  if (const auto whole = std::find(is_point.begin(), is_point.end(), CellMask());
      whole != is_point.end() && !far_corner)
    for_each_corner(static_cast<int>(whole - is_point.begin()),
                    [&](const int vertex) { of_whole_patch.push_back(vertex); });
  const auto add_connectivity = [this, of_whole_patch](const int patch, VtkArray &array) {
    auto next = static_cast<Number>(first_point[patch]);
    if (is_point[patch].empty() && !far_corner)
    {
      for (const Number vertex : of_whole_patch)
        array.add<Number>(next + vertex);
      return;
    }
    std::vector<Number> numbers(layout.vertices.size());
    for_each_point(patch, [&](const std::size_t vertex) { numbers[vertex] = next++; });
    for_each_corner(patch, [&](const int vertex) { array.add(numbers[vertex]); });
  };

  return {{"Cells", "connectivity", type, 1, add_connectivity, 1 << layout.dim},
          {"Cells", "offsets", type, 1,
           [this](const int patch, VtkArray &array) {
             for (std::int64_t cell = first_cell[patch], end = first_cell[patch + 1]; cell < end; ++cell)
               array.add(static_cast<Number>((cell + 1) << layout.dim));
           }},
          {"Cells", "types", "UInt8", 1, [this](const int patch, VtkArray &array) {
             const std::uint8_t shape = layout.dim == 2 ? vtk_quad : vtk_hexahedron;
             for_each_cell(patch, [&](std::size_t) { array.add(shape); });
           }}};
}

template std::vector<ArrayDescription> Piece::describe_cells_as<std::int64_t>(const std::string &) const;

std::vector<ArrayDescription> Piece::describe_cells() const
{
  const bool is_small = (first_cell.back() << layout.dim) <= std::numeric_limits<std::int32_t>::max();
  return is_small ? describe_cells_as<std::int32_t>("Int32") : describe_cells_as<std::int64_t>("Int64");
}
} // namespace adafac::internal
