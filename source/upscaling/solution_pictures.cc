#include "upscaling/solution_pictures.h"

namespace adafac::internal
{
void SolutionPictures::add(const std::string &name, const ConductingCells &cells, const Field *solution)
{
  const PatchLayout &layout = *lattice.layout;
  Picture &picture = pictures.emplace_back(Picture{name, cells.scheme.is_cell_centred(), {}});
  picture.values.resize(lattice.patches.size());
  std::vector<const double *> solved(lattice.patches.size());
  for (int leaf = 0; leaf < cells.tree->n_leaves(); ++leaf)
    solved[cells.patch_of_leaf[leaf]] = (*solution)[cells.tree->leaf_nodes[leaf]];

  for (std::size_t p = 0; p < lattice.patches.size(); ++p)
    for (std::size_t cell = 0; cell < layout.cells.size(); ++cell)
    {
      const ConductingCells::Role role = cells.roles[p][cell];
      if (role == ConductingCells::isolated)
        continue;
      picture.values[p].resize(layout.vertices.size(), NAN);
      for (std::size_t c = 0; c < (picture.is_cell_centred ? 1 : layout.corners.size()); ++c)
      {
        const int vertex = layout.vertex_number(layout.cells[cell] + layout.corners[c]);
        picture.values[p][vertex] = role == ConductingCells::conducts
                                      ? static_cast<float>(solved[p][layout.vertex_slots[vertex]])
                                      : (role == ConductingCells::at_inlet ? 1.F : 0.F);
      }
    }
}

ArrayDescription SolutionPictures::describe(const Picture &picture, const Piece &piece) const
{
  return {picture.is_cell_centred ? "CellData" : "PointData", picture.name, "Float32", 1,
          [&](const int p, VtkArray &array) {
            const PatchLayout &layout = piece.layout;
            const auto add = [&](const std::size_t vertex) {
              array.add(picture.values[p].empty() ? NAN : picture.values[p][vertex]);
            };
            if (picture.is_cell_centred)
              piece.for_each_cell(p, [&](const std::size_t cell) { add(layout.vertex_number(layout.cells[cell])); });
            else
              piece.for_each_point(p, add);
          }};
}

void SolutionPictures::write(SolutionWriter &writer) const
{
  // The two halves of a cell show as one.
  const PatchLayout &layout = *lattice.layout;
  const int dim = lattice.dim;
  std::vector<CellMask> masks(lattice.patches.size(), CellMask(layout.cells.size()));
  std::vector<const CellMask *> shown;
  for (std::size_t p = 0; p < masks.size(); ++p)
  {
    const PatchEps eps = lattice.sample_eps(lattice.patches[p]);
    for (std::size_t c = 0; c < layout.cells.size(); ++c)
    {
      bool is_shown = eps.is_active(layout.vertex_number(layout.cells[c]));
      for (int axis = 0; axis < dim; ++axis)
        is_shown = is_shown && lattice.patches[p].layer(axis, layout.cells[c]).part != Lattice::Part::second_half;
      masks[p][c] = is_shown ? 1 : 0;
    }
    shown.push_back(&masks[p]);
  }
  const auto far_corner = [&](const int p, Index cell) {
    for (int axis = 0; axis < dim; ++axis)
      cell[axis] += lattice.patches[p].layer(axis, cell).is_half() ? 2 : 1;
    return cell;
  };
  const Piece piece(layout, shown, lattice.has_halves ? far_corner : Piece::FarCorner());

  std::vector<ArrayDescription> arrays{{"Points", "points", "Float64", 3, [&](const int p, VtkArray &array) {
                                          piece.for_each_point(p, [&](const std::size_t v) {
                                            for (int axis = 0; axis < 3; ++axis)
                                              array.add(axis < dim
                                                          ? lattice.sample.lines[axis].lower +
                                                              lattice.patches[p].layer(axis, layout.vertices[v]).start
                                                          : 0.);
                                          });
                                        }}};
  for (const bool on_cells : {false, true})
    for (const Picture &picture : pictures)
      if (picture.is_cell_centred == on_cells)
        arrays.push_back(describe(picture, piece));
  const int n_components = lattice.sample.is_anisotropic ? 3 : 1;
  arrays.push_back({"CellData", "coefficient", "Float64", n_components, [&](const int p, VtkArray &array) {
                      const PatchEps eps = lattice.sample_eps(lattice.patches[p]);
                      piece.for_each_cell(p, [&](const std::size_t cell) {
                        for (int axis = 0; axis < n_components; ++axis)
                          array.add(eps(layout.vertex_number(layout.cells[cell]), axis));
                      });
                    }});
  writer.add_step(piece, arrays);
}
} // namespace adafac::internal
