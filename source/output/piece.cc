#include "output/piece.h"

namespace adafac::internal
{
template <typename Action>
void Piece::for_each_corner(const int patch, const Action &action) const
{
  const int row = layout.size + 1;
  for_each_cell(patch, [&](const std::size_t cell) {
    const Index &first = layout.cells[cell];
    const Index extent = far_corner ? far_corner(patch, first) - first : Index{{1, 1, 1}};
    int vertex = lexicographic(layout.dim, first, 0, layout.size);

    // VTK goes round each face, where lexicographic order zigzags.
    for (int face = 1; face < layout.dim; ++face, vertex += extent[2] * row * row)
      for (const int offset : {0, extent[0], extent[0] + extent[1] * row, extent[1] * row})
        action(vertex + offset);
  });
}

Piece::Piece(const PatchLayout &layout, std::vector<const CellMask *> cells, FarCorner far_corner_of)
  : layout(layout)
  , masks(std::move(cells))
  , far_corner(std::move(far_corner_of))
{
  for (int patch = 0; patch < n_patches(); ++patch)
  {
    const auto n_cells = static_cast<std::size_t>(std::count(masks[patch]->begin(), masks[patch]->end(), 1));
    std::vector<bool> &vertices = is_point.emplace_back(layout.vertices.size(), n_cells == layout.cells.size());
    if (n_cells < layout.cells.size())
      for_each_corner(patch, [&](const int vertex) { vertices[vertex] = true; });
    first_cell.push_back(first_cell.back() + static_cast<std::int64_t>(n_cells));
    first_point.push_back(first_point.back() + std::count(vertices.begin(), vertices.end(), true));
  }
}

std::vector<ArrayDescription> Piece::describe_cells() const
{
  constexpr std::uint8_t vtk_quad = 9;
  constexpr std::uint8_t vtk_hexahedron = 12;
  return {{"Cells", "connectivity", "Int64", 1,
           [this](const int patch, VtkArray &array) {
             std::vector<std::int64_t> numbers(layout.vertices.size());
             std::int64_t next = first_point[patch];
             for_each_point(patch, [&](const std::size_t vertex) { numbers[vertex] = next++; });
             for_each_corner(patch, [&](const int vertex) { array.add(numbers[vertex]); });
           }},
          {"Cells", "offsets", "Int64", 1,
           [this](const int patch, VtkArray &array) {
             for (std::int64_t cell = first_cell[patch]; cell < first_cell[patch + 1]; ++cell)
               array.add((cell + 1) << layout.dim);
           }},
          {"Cells", "types", "UInt8", 1, [this](const int patch, VtkArray &array) {
             for_each_cell(patch, [&](std::size_t) { array.add(layout.dim == 2 ? vtk_quad : vtk_hexahedron); });
           }}};
}
} // namespace adafac::internal
