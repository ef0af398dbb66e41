#include "output/solution_writer.h"

#include "base/parallel.h"
#include "kernels/shared_shapes.h"
#include "output/piece.h"
#include "output/vtk_array.h"

#include <iomanip>

namespace adafac::internal
{
/// A DataArray: the element that holds it, its attributes, and how a leaf adds to it.
struct ArrayDescription
{
  std::string parent;
  std::string attributes;
  std::function<void(int leaf, VtkArray &)> add_leaf;
};

namespace
{
std::string attributes(const std::string &name, const std::string &type, const int n_components = 1)
{
  return concatenate("Name=\"", name, "\" type=\"", type, "\"",
                     n_components > 1 ? concatenate(" NumberOfComponents=\"", n_components, "\"") : "");
}

std::string file_header(const std::string &type)
{
  const bool little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
  return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type + R"(" version="1.0" byte_order=")" +
         (little_endian ? "Little" : "Big") + "Endian\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n";
}

std::string step_name(const int step)
{
  return concatenate("solution-", std::setfill('0'), std::setw(4), step);
}

std::string piece_name(const int step, const int rank)
{
  return concatenate(step_name(step), ".", std::setfill('0'), std::setw(4), rank, ".vtu");
}

template <int dim>
void add_vector(const dealii::Tensor<1, dim> &vector, VtkArray &array)
{
  for (int axis = 0; axis < 3; ++axis)
    array.add(axis < dim ? vector[axis] : 0.);
}

template <int dim>
std::vector<ArrayDescription> describe_arrays(const Piece<dim> &piece)
{
  const Discretization<dim> &system = piece.system;
  const PatchTree &tree = system.tree;
  const PatchLayout &layout = shared_layout(dim, tree.k, tree.patch_size);
  const auto same_in_patch = [&piece](const auto value_of) {
    return [&piece, value_of](const int leaf, VtkArray &array) {
      piece.for_each_cell(leaf, [&, value = value_of(leaf)](std::size_t) { array.add(value); });
    };
  };
  const bool anisotropic = system.problem.coefficient->is_anisotropic();
  const int rank = this_rank(tree.communicator);

  return {
    {"Points", attributes("points", "Float64", 3),
     [&](const int leaf, VtkArray &array) {
       const PatchGeometry<dim> geometry = system.forest.geometry(leaf);
       piece.for_each_point(leaf,
                            [&](const std::size_t v) { add_vector<dim>(geometry.vertex(layout.vertices[v]), array); });
     }},
    {"Cells", attributes("connectivity", "Int64"),
     [&](const int leaf, VtkArray &array) {
       std::vector<std::int64_t> numbers(layout.vertices.size());
       std::int64_t next = piece.first_point[leaf];
       piece.for_each_point(leaf, [&](const std::size_t v) { numbers[v] = next++; });

       // VTK goes round each face, where lexicographic order zigzags.
       piece.for_each_cell(leaf, [&](const std::size_t cell) {
         for (unsigned int c = 0; c < layout.corners.size(); ++c)
           array.add(
             numbers[lexicographic(dim, layout.cells[cell] + layout.corners[c ^ (c >> 1U & 1U)], 0, layout.size)]);
       });
     }},
    {"Cells", attributes("offsets", "Int64"),
     [&](const int leaf, VtkArray &array) {
       for (std::int64_t cell = piece.first_cell[leaf]; cell < piece.first_cell[leaf + 1]; ++cell)
         array.add((cell + 1) << dim);
     }},
    {"Cells", attributes("types", "UInt8"), same_in_patch([](int) { return std::uint8_t{dim == 2 ? 9 : 12}; })},
    {"PointData", attributes("solution", "Float64"),
     [&](const int leaf, VtkArray &array) {
       const double *values = system.solution[tree.leaf_nodes[leaf]];
       piece.for_each_point(leaf, [&](const std::size_t v) { array.add(values[layout.vertex_slots[v]]); });
     }},
    {"CellData", attributes("coefficient", "Float64", anisotropic ? 3 : 1),
     [&, anisotropic](const int leaf, VtkArray &array) {
       const PatchCoefficients<dim> coefficients = system.coefficients(leaf);
       piece.for_each_cell(leaf, [&](const std::size_t cell) {
         if (anisotropic)
           add_vector<dim>(coefficients.at(cell, {}).coefficient, array);
         else
           array.add(coefficients.eps[0][cell]);
       });
     }},
    {"CellData", attributes("flux", "Float64", 3),
     [&](const int leaf, VtkArray &array) {
       const std::vector<dealii::Tensor<1, dim>> fluxes =
         cell_fluxes(system.coefficients(leaf), system.weak_form(), system.solution[tree.leaf_nodes[leaf]]);
       piece.for_each_cell(leaf, [&](const std::size_t cell) { add_vector<dim>(fluxes[cell], array); });
     }},
    {"CellData", attributes("level", "Int32"),
     same_in_patch([&tree](const int leaf) { return std::int32_t{tree.level_of(leaf)}; })},
    {"CellData", attributes("rank", "Int32"), same_in_patch([rank](int) { return std::int32_t{rank}; })}};
}

/// Calls action(array) within each array's parent element, whose name gets the prefix.
template <typename Action>
void write_grouped(const std::vector<ArrayDescription> &arrays,
                   const std::string &prefix,
                   std::ostream &stream,
                   const Action &action)
{
  for (std::size_t i = 0; i < arrays.size(); ++i)
  {
    const std::string &parent = arrays[i].parent;
    if (i == 0 || arrays[i - 1].parent != parent)
      stream << '<' << prefix << parent << (parent == "PointData" ? " Scalars=\"solution\">\n" : ">\n");
    action(arrays[i]);
    if (i + 1 == arrays.size() || arrays[i + 1].parent != parent)
      stream << "</" << prefix << parent << ">\n";
  }
}

template <int dim>
void write_piece(const Piece<dim> &piece, const std::vector<ArrayDescription> &arrays, std::ostream &stream)
{
  stream << file_header("UnstructuredGrid") << "<UnstructuredGrid>\n<Piece NumberOfPoints=\""
         << piece.first_point.back() << "\" NumberOfCells=\"" << piece.first_cell.back() << "\">\n";
  write_grouped(arrays, "", stream, [&](const ArrayDescription &description) {
    VtkArray array;
    for (int leaf = 0; leaf < piece.system.tree.n_leaves(); ++leaf)
      description.add_leaf(leaf, array);
    stream << "<DataArray " << description.attributes << " format=\"binary\">\n";
    array.write(stream);
    stream << "\n</DataArray>\n";
  });
  stream << "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

void write_record(std::vector<ArrayDescription> arrays, const std::vector<std::string> &pieces, std::ostream &stream)
{
  arrays.erase(
    std::remove_if(arrays.begin(), arrays.end(), [](const ArrayDescription &array) { return array.parent == "Cells"; }),
    arrays.end());
  stream << file_header("PUnstructuredGrid") << "<PUnstructuredGrid GhostLevel=\"0\">\n";
  write_grouped(arrays, "P", stream,
                [&](const ArrayDescription &array) { stream << "<PDataArray " << array.attributes << "/>\n"; });
  for (const std::string &piece : pieces)
    stream << "<Piece Source=\"" << piece << "\"/>\n";
  stream << "</PUnstructuredGrid>\n</VTKFile>\n";
}
} // namespace

template <int dim>
void SolutionWriter<dim>::add_step(const Discretization<dim> &system)
{
  const PatchTree &tree = system.tree;
  const int step = n_steps++;
  const int rank = this_rank(tree.communicator);
  const Piece<dim> piece(system);
  const int has_cells = piece.first_cell.back() > 0 ? 1 : 0;
  const std::vector<ArrayDescription> arrays = describe_arrays(piece);
  collectively(tree.communicator, [&] {
    if (has_cells != 0)
      directory.write(piece_name(step, rank), [&](std::ostream &stream) { write_piece(piece, arrays, stream); });
  });

  const std::vector<int> ranks_with_cells = dealii::Utilities::MPI::gather(tree.communicator, has_cells);
  on_first_rank(tree.communicator, [&] {
    std::vector<std::string> pieces;
    for (int other = 0; other < static_cast<int>(ranks_with_cells.size()); ++other)
      if (ranks_with_cells[other] > 0)
        pieces.push_back(piece_name(step, other));
    names.insert(pieces.begin(), pieces.end());
    names.insert(step_name(step) + ".pvtu");
    directory.write(step_name(step) + ".pvtu", [&](std::ostream &stream) { write_record(arrays, pieces, stream); });
    directory.write("solution.pvd", [&](std::ostream &stream) {
      stream << file_header("Collection") << "<Collection>\n";
      for (int earlier = 0; earlier <= step; ++earlier)
        stream << "<DataSet timestep=\"" << earlier << "\" file=\"" << step_name(earlier) << ".pvtu\"/>\n";
      stream << "</Collection>\n</VTKFile>\n";
    });
  });
}

template class SolutionWriter<2>;
template class SolutionWriter<3>;
} // namespace adafac::internal
