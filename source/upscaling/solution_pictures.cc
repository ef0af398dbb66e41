#include "upscaling/solution_pictures.h"

#include <algorithm>
#include <array>
#include <cmath>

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

  parallel_for(0, static_cast<int>(lattice.patches.size()), [&](const int p) {
    const std::vector<ConductingCells::Role> &roles = cells.roles[p];
    if (std::all_of(roles.begin(), roles.end(), [](const auto role) { return role == ConductingCells::isolated; }))
      return;

    // The cells around a vertex lie in one region, unless they are inactive and so count as isolated.
    std::vector<unsigned char> by_vertex(layout.vertices.size(), ConductingCells::isolated);
    for (std::size_t first = 0; first < roles.size(); first += layout.size)
      std::copy_n(&roles[first], layout.size, &by_vertex[layout.vertex_number(layout.cells[first])]);
    for (int axis = 0, stride = 1; axis < layout.dim && !picture.is_cell_centred; ++axis, stride *= layout.size + 1)
      for (unsigned char *role = &by_vertex.back(), *end = by_vertex.data() + stride; role >= end; --role)
        *role = std::max(*role, role[-stride]);

    picture.values[p].resize(by_vertex.size());
    std::array<float, 4> by_role{{NAN, NAN, 1, 0}};
    for (std::size_t v = 0; v < by_vertex.size(); ++v)
    {
      by_role[ConductingCells::conducts] =
        solved[p] != nullptr ? static_cast<float>(solved[p][layout.vertex_slots[v]]) : NAN;
      picture.values[p][v] = by_role[by_vertex[v]];
    }
  });
}

ResultArrays::Array<float> SolutionPictures::on_grid(const Picture &picture) const
{
  ResultArrays::Array<float> array;
  std::size_t size = 1;
  for (int axis = lattice.dim - 1; axis >= 0; --axis)
    size *= array.shape.emplace_back(lattice.n_cells[axis] + (picture.is_cell_centred ? 0 : 1));
  collectively(lattice.communicator, [&] { array.values.assign(size, -INFINITY); });

  for (std::size_t p = 0; p < picture.values.size(); ++p)
    for (std::size_t v = 0; v < picture.values[p].size(); ++v)
    {
      bool is_shown = !std::isnan(picture.values[p][v]);
      std::size_t place = 0;
      for (int axis = lattice.dim - 1; axis >= 0; --axis)
      {
        const Lattice::Layer &layer = lattice.patches[p].layer(axis, lattice.layout->vertices[v]);
        is_shown = is_shown && layer.part != Lattice::Part::second_half;
        place = place * array.shape[lattice.dim - 1 - axis] +
                (layer.start < lattice.length(axis) ? layer.cell : lattice.n_cells[axis]);
      }
      if (is_shown)
        array.values[place] = picture.values[p][v];
    }
  global_maximum(array.values, lattice.communicator);
  std::replace(array.values.begin(), array.values.end(), -INFINITY, NAN);
  return array;
}

ResultArrays SolutionPictures::arrays() const
{
  ResultArrays all;
  for (const Picture &picture : pictures)
    all.on_grid[picture.name] = on_grid(picture);
  return all;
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

bool SolutionPictures::has_exact_floats() const
{
  bool are_exact = true;
  for (const Lattice::Patch &patch : lattice.patches)
    for (int axis = 0; axis < lattice.dim; ++axis)
      for (int i = 0; i <= lattice.layout->size; ++i)
      {
        const double coordinate = lattice.sample.lines[axis].lower + patch.layers[axis][i].start;
        are_exact = are_exact && static_cast<float>(coordinate) == coordinate;
      }
  return !on_any_rank(!are_exact, lattice.communicator);
}

template <typename Number>
ArrayDescription SolutionPictures::describe_points(const std::string &type, const Piece &piece) const
{
  return {"Points", "points", type, 3, [&](const int p, VtkArray &array) {
            std::array<std::vector<Number>, 3> lines{{{}, {}, std::vector<Number>(3 - lattice.dim)}};
            for (int axis = 0; axis < lattice.dim; ++axis)
              for (int i = 0; i <= piece.layout.size; ++i)
                lines[axis].push_back(lattice.sample.lines[axis].lower + lattice.patches[p].layers[axis][i].start);
            piece.for_each_point(p, [&](const std::size_t v) {
              const Index &vertex = piece.layout.vertices[v];
              array.add(std::array{lines[0][vertex[0]], lines[1][vertex[1]], lines[2][vertex[2]]});
            });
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
    const Lattice::Patch &patch = lattice.patches[p];
    const auto is_shown = [&](const int axis, const int i) {
      return patch.layers[axis][i].part != Lattice::Part::second_half;
    };
    for (std::size_t first = 0; first < layout.cells.size(); first += layout.size)
      if (const Index &cell = layout.cells[first]; is_shown(1, cell[1]) && is_shown(2, cell[2]))
      {
        const double *values = &eps.eps[0][layout.vertex_number(cell)];
        for (int x = 0; x < layout.size; ++x)
          masks[p][first + x] = static_cast<int>(is_shown(0, x)) & static_cast<int>(values[x] != 0.);
      }
    shown.push_back(&masks[p]);
  }
  const auto far_corner = [&](const int p, Index cell) {
    for (int axis = 0; axis < dim; ++axis)
      cell[axis] += lattice.patches[p].layer(axis, cell).is_half() ? 2 : 1;
    return cell;
  };
  const Piece piece(layout, shown, lattice.has_halves ? far_corner : Piece::FarCorner());

  std::vector<ArrayDescription> arrays{has_exact_floats() ? describe_points<float>("Float32", piece)
                                                          : describe_points<double>("Float64", piece)};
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
